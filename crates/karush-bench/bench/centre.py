"""The analytic centre of {x > 0, Ax = b}, and Newton's method for it on BLAS and LAPACK."""

import time

import numpy as np
from scipy.linalg import blas, lapack

from .problems import TOLERANCE, Answer, Array, Instance, Problem, violation


def draw(random: np.random.Generator) -> Instance:
    # One positive row makes the set bounded.
    a = np.vstack([random.uniform(0.5, 1.5, 500), random.standard_normal((99, 500))])
    return [a, a @ random.uniform(0.05, 1, 500)]


def judge(instance: Instance, x: Array) -> tuple[float, float]:
    a, b = instance
    return float(-np.log(x).sum()), violation(a @ x, b, b)


def newton(instance: Instance) -> Answer:
    """From an infeasible start, by block elimination, with a line search on the residual."""
    a, b = instance
    began = time.perf_counter()

    def error(x: Array, y: Array) -> float:
        return float(np.linalg.norm(np.append(y @ a - 1 / x, a @ x - b))) if (x > 0).all() else np.inf

    x, y = np.ones(a.shape[1]), np.zeros(a.shape[0])
    now, iterations = error(x, y), 0
    while now > TOLERANCE and iterations < 100:
        # A diag(x²) Aᵀ w = 2 A x − b gives the new multipliers w.
        _, w, _ = lapack.dposv(blas.dsyrk(1, (a * x).T, trans=1), 2 * (a @ x) - b, overwrite_a=True)
        direction = x * (1 - x * (w @ a))
        for length in 0.5 ** np.arange(50):
            trial = x + length * direction, y + length * (w - y)
            if (after := error(*trial)) <= (1 - length / 100) * now:
                break
        (x, y), now, iterations = trial, after, iterations + 1
    return Answer(x, time.perf_counter() - began, iterations, now <= TOLERANCE)


PROBLEMS = [Problem("analytic_center", draw, judge, lambda: {"Newton on OpenBLAS": newton})]
