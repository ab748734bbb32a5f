"""Runs solvers in turns on the same instances, and checks their answers against each other."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .problems import Answer, Array, Instance, Peer, Problem

ROUNDS = 5
Runner = Callable[[list[Instance]], list[Answer]]


@dataclass
class Result:
    answers: list[Answer]
    # For each instance, the best of all rounds.
    seconds: Array
    wrong: int = 0
    # The instances of a nonconvex problem that ended at a worse local minimum than another solver's.
    worse: int = 0

    @property
    def median(self) -> float:
        return float(np.median(self.seconds))

    @property
    def iterations(self) -> float:
        return float(np.mean([answer.iterations for answer in self.answers]))


def each(peer: Peer) -> Runner:
    return lambda instances: [peer(instance) for instance in instances]


def take_turns(runners: dict[str, Runner], instances: list[Instance]) -> dict[str, Result]:
    """Noise hits all alike, because each round runs every solver."""
    rounds = [{label: run(instances) for label, run in runners.items()} for _ in range(ROUNDS)]
    return {
        label: Result(answers, np.min([[answer.seconds for answer in one[label]] for one in rounds], axis=0))
        for label, answers in rounds[0].items()
    }


def check(problem: Problem, instances: list[Instance], results: dict[str, Result]) -> None:
    """An answer is right if it is feasible to 1e-5, and its cost within 1e-4 of the best such."""
    for k, instance in enumerate(instances):
        costs = []
        for result in results.values():
            cost, violation = problem.judge(instance, result.answers[k].point)
            costs.append(cost if result.answers[k].solved and violation <= 1e-5 else np.inf)
        best = min(costs)
        for result, cost in zip(results.values(), costs):
            is_worse = cost > best + 1e-4 * (1 + abs(best))
            if not np.isfinite(cost) or is_worse and problem.convex:
                result.wrong += 1
            else:
                result.worse += is_worse
