"""The quadratic programs, posed by hand, and PIQP, DAQP and OSQP on them."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import daqp
import numpy as np
import osqp
import piqp
from scipy import linalg, sparse

from .problems import TOLERANCE, Answer, Array, Instance, Peer, Problem, scalars, violation


@dataclass
class Program:
    """min ½ zᵀPz + qᵀz subject to Az = b and lower ≤ z ≤ upper."""

    p: Array
    q: Array
    a: Array
    b: Array
    lower: Array
    upper: Array
    # The time that posing it must take in any implementation.
    seconds: float = 0


@dataclass
class Form:
    """A model as a `Program`, and the maps between its variables and `z`."""

    pose: Callable[[Instance], Program]
    to_model: Callable[[Array], Array] = np.asarray
    from_model: Callable[[Array], Array] = np.asarray
    # Whether only vectors change between instances, so that a peer may keep its set-up.
    staged: bool = False


def draw_masses(random: np.random.Generator) -> Instance:
    """Six unit masses on springs between two walls, three actuators between pairs, sampled at 2 Hz."""
    stiffness = linalg.toeplitz([-2, 1, 0, 0, 0, 0])
    pulls = np.array([[1, -1, 0, 0, 0, 0], [0, 0, 1, 0, -1, 0], [0, 0, 0, 1, 0, -1]]).T
    zeros = np.zeros
    rates = np.block([[zeros((6, 6)), np.eye(6), zeros((6, 3))], [stiffness, zeros((6, 6)), pulls], [zeros((3, 15))]])
    a, b = np.hsplit(linalg.expm(rates / 2)[:12], [12])
    return [a, b, random.uniform(-1.2, 1.2, 12), *scalars(4, 0.5)]


def masses_form(stages: int = 30) -> Form:
    """Its `z` is x₀, u₀, x₁, u₁, …, which is the order that a multistage solver needs."""
    size = 15 * stages + 12
    is_input = np.arange(size) % 15 >= 12
    order = np.argsort(is_input, kind="stable")

    def pose(instance: Instance) -> Program:
        a, b, x0, x_max, u_max = instance
        rows = np.eye(size)[~is_input]
        for k in range(stages):
            rows[12 * k + 12 : 12 * k + 24, 15 * k : 15 * k + 15] = -np.hstack([a, b])
        limit = np.where(is_input, u_max, np.where(np.arange(size) < 12, np.inf, x_max))
        return Program(2 * np.eye(size), np.zeros(size), rows, np.pad(x0, (0, 12 * stages)), -limit, limit)

    return Form(pose, lambda z: z[order], lambda point: point[np.argsort(order)], staged=True)


def draw_small_qp(random: np.random.Generator) -> Instance:
    factor, a = random.standard_normal((10, 10)), random.standard_normal((3, 10))
    return [(factor @ factor.T + np.eye(10)) / 10, random.standard_normal(10), a, a @ random.uniform(0.1, 0.9, 10)]


def pose_small_qp(instance: Instance) -> Program:
    p, q, a, b = instance
    return Program(p, q, a, b, np.zeros(10), np.ones(10))


def draw_portfolio(random: np.random.Generator) -> Instance:
    return [random.standard_normal(100), random.standard_normal((10, 100)), random.uniform(0.1, 3, 100), *scalars(1)]


def pose_portfolio(instance: Instance) -> Program:
    returns, loadings, variance, aversion = instance
    rows = np.block([[loadings, -np.eye(10)], [np.ones(100), np.zeros(10)]])
    curvature = np.diag(2 * aversion * np.append(variance, np.ones(10)))
    lower = np.append(np.zeros(100), np.full(10, -np.inf))
    return Program(curvature, np.pad(-returns, (0, 10)), rows, np.eye(11)[10], lower, np.full(110, np.inf))


def draw_lasso(random: np.random.Generator) -> Instance:
    a = random.standard_normal((100, 20))
    truth = np.where(random.random(20) < 0.4, random.standard_normal(20), 0)
    y = a @ truth + random.normal(0, 0.3, 100)
    return [a, y, *scalars(np.abs(y @ a).max() / 10)]


def pose_lasso(instance: Instance) -> Program:
    """`z` is the positive and the negative part of `x`."""
    a, y, weight = instance
    began = time.perf_counter()
    gram, slope = a.T @ a, y @ a
    seconds = time.perf_counter() - began
    curvature, q = np.kron(np.array([[1.0, -1], [-1, 1]]), gram), weight + np.append(-slope, slope)
    return Program(curvature, q, np.zeros((0, 40)), np.zeros(0), np.zeros(40), np.full(40, np.inf), seconds)


Solver = Callable[[Program], Answer]


def piqp_solver(backend: str, staged: bool) -> Solver:
    is_dense, is_set_up = backend.startswith("dense"), False
    solver = piqp.DenseSolver() if is_dense else piqp.SparseSolver()
    solver.settings.kkt_solver = getattr(piqp.KKTSolver, backend)
    solver.settings.compute_timings = True
    for name in ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel"):
        setattr(solver.settings, name, TOLERANCE)

    def solve(qp: Program) -> Answer:
        nonlocal is_set_up
        p, a = (np.asfortranarray(m) if is_dense else sparse.csc_matrix(m) for m in (qp.p, qp.a))
        if not is_set_up:
            solver.setup(p, qp.q, a, qp.b, x_l=qp.lower, x_u=qp.upper)
            is_set_up = True
        solver.update(c=qp.q, b=qp.b, P=None if staged else p, A=None if staged else a)
        solved, info = solver.solve() == piqp.PIQP_SOLVED, solver.result.info
        return Answer(np.array(solver.result.x), info.update_time + info.solve_time, info.iter, solved)

    return solve


def daqp_solver(staged: bool) -> Solver:
    equality = 5

    def solve(qp: Program) -> Answer:
        senses = np.repeat([0, equality], [len(qp.q), len(qp.b)]).astype(np.intc)
        upper, lower = (
            np.nan_to_num(np.append(side, qp.b), posinf=1e30, neginf=-1e30) for side in (qp.upper, qp.lower)
        )
        z, _, flag, info = daqp.solve(qp.p.copy(), qp.q, qp.a.copy(), upper, lower, senses)
        return Answer(
            np.array(z), info["solve_time"] + (0 if staged else info["setup_time"]), info["iterations"], flag > 0
        )

    return solve


def osqp_solver(staged: bool) -> Solver:
    solver, is_set_up = osqp.OSQP(), False

    def solve(qp: Program) -> Answer:
        nonlocal is_set_up
        p, a = sparse.csc_matrix(np.triu(qp.p)), sparse.csc_matrix(np.vstack([qp.a, np.eye(len(qp.q))]))
        lower, upper = np.append(qp.b, qp.lower), np.append(qp.b, qp.upper)
        if not is_set_up:
            accuracy = {"eps_abs": TOLERANCE, "eps_rel": TOLERANCE}
            solver.setup(p, qp.q, a, lower, upper, verbose=False, warm_starting=False, **accuracy)
            is_set_up = True
        solver.update(q=qp.q, l=lower, u=upper)
        if not staged:
            solver.update(Px=p.data, Ax=a.data)
        result = solver.solve(raise_error=False)
        info = result.info
        return Answer(np.array(result.x), info.update_time + info.solve_time, info.iter, info.status == "solved")

    return solve


def problem(name: str, draw: Callable[[np.random.Generator], Instance], form: Form) -> Problem:
    def judge(instance: Instance, point: Array) -> tuple[float, float]:
        qp, z = form.pose(instance), form.from_model(point)
        return float(z @ qp.p @ z / 2 + qp.q @ z), max(
            violation(qp.a @ z, qp.b, qp.b), violation(z, qp.lower, qp.upper)
        )

    def peer(solver: Solver) -> Peer:
        def solve(instance: Instance) -> Answer:
            qp = form.pose(instance)
            answer = solver(qp)
            return Answer(form.to_model(answer.point), qp.seconds + answer.seconds, answer.iterations, answer.solved)

        return solve

    def peers() -> dict[str, Peer]:
        backends = ["sparse_ldlt", "sparse_multistage" if form.staged else "dense_cholesky"]
        solvers = {f"PIQP {backend.replace('_', ' ')}": piqp_solver(backend, form.staged) for backend in backends}
        solvers.update(DAQP=daqp_solver(form.staged), OSQP=osqp_solver(form.staged))
        return {label: peer(solver) for label, solver in solvers.items()}

    return Problem(name, draw, judge, peers)


FORMS = {
    "masses": masses_form(),
    "small_qp": Form(pose_small_qp),
    "portfolio": Form(pose_portfolio),
    "lasso": Form(pose_lasso, lambda z: z[:20] - z[20:], lambda x: np.append(x, -x).clip(min=0)),
}
DRAWS = {"masses": draw_masses, "small_qp": draw_small_qp, "portfolio": draw_portfolio, "lasso": draw_lasso}
PROBLEMS = [problem(name, DRAWS[name], form) for name, form in FORMS.items()]
