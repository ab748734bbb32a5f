"""What the benchmark knows about a model, apart from Karush: its data, its peers and its check."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

TOLERANCE = 1e-6
ROOT = Path(__file__).resolve().parents[3]
WORK = ROOT / "target/bench"

Array = NDArray[np.float64]
# The value of every parameter, in the model's order.
Instance = list[Array]


@dataclass
class Answer:
    """One solve. `point` holds the model's variables, flat and in its order."""

    point: Array
    seconds: float
    iterations: int
    solved: bool = True


Peer = Callable[[Instance], Answer]


@dataclass
class Problem:
    name: str
    draw: Callable[[np.random.Generator], Instance]
    # The cost of a point, and its largest violation of a constraint.
    judge: Callable[[Instance, Array], tuple[float, float]]
    peers: Callable[[], dict[str, Peer]]
    convex: bool = True


def scalars(*values: float) -> Instance:
    return [np.array(value) for value in values]


def violation(value: Array, lower: Array, upper: Array) -> float:
    return float(np.max(np.maximum(lower - value, value - upper), initial=0))
