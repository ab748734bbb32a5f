"""Times Karush beside its peers, checks every answer, and prints Markdown."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from . import centre, control, generator, large, quadratic
from .crates import Solver, Workshop
from .problems import Instance, Problem, scalars
from .race import Result, Runner, check, each, take_turns
from .report import chart, kilobytes, microseconds, table

PROBLEMS = {problem.name: problem for kind in (quadratic, control, centre, large) for problem in kind.PROBLEMS}
FOOTPRINT = ["RAM (KB)", "code (KB)", "build (s)"]
Draw = Callable[[np.random.Generator], Instance]


def draw_chauffeur(random: np.random.Generator) -> Instance:
    """The model's chase with a 16 times shorter step. With its own, the walker's problem is concave only to N = 49."""
    limits, weights = np.array([0.1, 0.5, 0.06]) / 16, np.array([80, 1000]) * 16**2
    return [np.zeros(3), random.uniform(0.3, 0.7, 2), *scalars(*limits, *weights)]


def draw_gentle_cartpole(random: np.random.Generator) -> Instance:
    """Over ten seconds, some of the usual starts end as locally infeasible."""
    start, *limits = control.draw_cartpole(random)
    return [start / 2, *limits]


HORIZONS: dict[str, tuple[Draw, list[int]]] = {
    "cartpole": (draw_gentle_cartpole, [40, 400]),
    "chauffeur": (draw_chauffeur, [20, 80, 320]),
}


def instances(draw: Draw, first_seed: int, count: int = 20) -> list[Instance]:
    return [draw(np.random.default_rng(first_seed + k)) for k in range(count)]


def race(problem: Problem, solver: Solver, first_seed: int) -> dict[str, Result]:
    given = instances(problem.draw, first_seed)
    peers = {label: each(peer) for label, peer in problem.peers().items()}
    results = take_turns({"Karush": solver.solve, **peers}, given)
    check(problem, given, results)
    ours = results["Karush"].median
    rows = [
        (
            label,
            microseconds(r.median),
            microseconds(r.seconds.max()),
            f"{r.median / ours:.1f}",
            f"{r.iterations:.1f}",
            r.wrong,
            r.worse,
        )
        for label, r in results.items()
    ]
    table(
        problem.name, ["solver", "median (µs)", "worst (µs)", "÷ Karush", "iterations", "wrong", "worse minimum"], rows
    )
    return results


def footprint(solver: Solver) -> list[str]:
    return [kilobytes(solver.ram), kilobytes(solver.code), f"{solver.build_seconds:.1f}"]


def default_builds(solvers: dict[str, Solver], first_seed: int) -> None:
    """Each model for any processor of this architecture, beside its build for this one."""
    workshop, rows = Workshop(native=False), []
    for name, native in solvers.items():
        default = workshop.build(name)
        runners: dict[str, Runner] = {"native": native.solve, "default": default.solve}
        results = take_turns(runners, instances(PROBLEMS[name].draw, first_seed))
        rows.append([name, *footprint(default), f"{results['default'].median / results['native'].median:.2f}"])
    table("Builds without target-cpu", ["model", *FOOTPRINT, "time ÷ native"], rows)


def horizons(workshop: Workshop, first_seed: int) -> int:
    """Returns the number of failed solves."""
    rows, failures = [], 0
    for name, (draw, sizes) in HORIZONS.items():
        solvers = {str(size): workshop.build(name, size) for size in sizes}
        results = take_turns({size: solver.solve for size, solver in solvers.items()}, instances(draw, first_seed, 5))
        for (size, solver), result in zip(solvers.items(), results.values()):
            each_iteration = np.median(result.seconds / [answer.iterations for answer in result.answers])
            solved = sum(answer.solved for answer in result.answers)
            failures += len(result.answers) - solved
            rows.append(
                [
                    name,
                    size,
                    solved,
                    f"{result.iterations:.1f}",
                    microseconds(float(each_iteration)),
                    *footprint(solver),
                ]
            )
    header = ["model", "N", "solved of 5", "iterations", "µs each", *FOOTPRINT]
    table("Horizons", header, rows)
    return failures


def generators(solvers: dict[str, Solver]) -> None:
    rows = []
    for name in (name for name in solvers if name in quadratic.FORMS):
        code, seconds = generator.build(quadratic.FORMS[name].pose(instances(PROBLEMS[name].draw, 0, 1)[0]))
        ours = solvers[name]
        rows.append([name, kilobytes(code), f"{seconds:.1f}", kilobytes(ours.code), f"{ours.build_seconds:.1f}"])
    table("Generators", ["model", "QOCOGEN: code (KB)", "build (s)", "Karush: code (KB)", "build (s)"], rows)


def main() -> int:
    parser = argparse.ArgumentParser("cargo run -p karush-bench --", description=__doc__)
    parser.add_argument("models", nargs="*", help=f"any of {', '.join(PROBLEMS)}; all of them and the horizons if none")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--horizons", action="store_true", help="also with named models: how cost grows with N")
    parser.add_argument("--default-builds", action="store_true", help="also build without target-cpu, and compare")
    parser.add_argument("--generators", action="store_true", help="also build with QOCOGEN, which takes many minutes")
    parser.add_argument("--chart", type=Path, metavar="FILE.svg")
    options = parser.parse_args()
    if unknown := set(options.models) - set(PROBLEMS):
        parser.error(f"no such model: {', '.join(sorted(unknown))}")
    workshop = Workshop(native=True)
    solvers = {name: workshop.build(name) for name in options.models or PROBLEMS}
    races = {name: race(PROBLEMS[name], solver, options.first_seed) for name, solver in solvers.items()}
    failures = sum(results["Karush"].wrong for results in races.values())
    if options.chart:
        chart(options.chart, races)
    table("Builds", ["model", *FOOTPRINT], [[name, *footprint(solver)] for name, solver in solvers.items()])
    if options.default_builds:
        default_builds(solvers, options.first_seed)
    if options.horizons or not options.models:
        failures += horizons(workshop, options.first_seed)
    if options.generators:
        generators(solvers)
    if failures:
        print(f"error: Karush got {failures} instances wrong", file=sys.stderr)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
