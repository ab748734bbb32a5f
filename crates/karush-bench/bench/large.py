"""The models that are built of large tensors, and a peer that suits each."""

import time
from collections.abc import Callable
from functools import cache

import casadi as ca
import numpy as np
import piqp
from scipy import sparse, special
from scipy.linalg import blas, lapack

from .problems import TOLERANCE, Answer, Array, Instance, Peer, Problem, violation

STAGES, SAMPLES, SIDE = 20, 2000, 60
QUIET = {"print_time": False, "record_time": True, "calc_lam_p": False}
IPOPT = {**QUIET, "ipopt": {"print_level": 0, "tol": TOLERANCE, "sb": "yes"}}


def answer(solver: ca.Function, found: dict[str, ca.DM]) -> Answer:
    stats = solver.stats()
    return Answer(found["x"].full().ravel(), stats["t_wall_total"], stats["iter_count"], stats["success"])


@cache
def network() -> list[Array]:
    random = np.random.default_rng(1)
    return [random.standard_normal(shape) / scale for shape, scale in (((64, 6), 2.5), ((64, 64), 8), ((4, 64), 16))]


def draw_neural(random: np.random.Generator) -> Instance:
    return [*network(), random.uniform(-1, 1, 4)]


def judge_neural(instance: Instance, point: Array) -> tuple[float, float]:
    first, second, last, x0 = instance
    x, u = point[: 4 * STAGES + 4].reshape(-1, 4), point[4 * STAGES + 4 :].reshape(-1, 2)
    learned = np.tanh(np.tanh(np.hstack([x[:-1], u]) @ first.T) @ second.T) @ last.T
    wanted = np.vstack([x0, x[:-1] + 0.1 * (np.hstack([x[:-1, 2:], u]) + learned)])
    return float((x**2).sum() + 0.1 * (u**2).sum()), max(violation(x, wanted, wanted), float(abs(u).max() - 1))


def fatrop_on_network() -> Peer:
    """On CasADi's graph of matrices, which keeps the products whole."""
    first, second, last = map(ca.DM, network())
    x0, z = ca.MX.sym("x0", 4), ca.MX.sym("z", 6 * STAGES + 4)
    rows = []
    for at in range(0, 6 * STAGES, 6):
        both = z[at : at + 6]
        rate = both[2:] + last @ ca.tanh(second @ ca.tanh(first @ both))
        rows += [z[at + 6 : at + 10] - both[:4] - 0.1 * rate, *([both[:4] - x0] if at == 0 else [])]
    is_input = np.arange(z.numel()) % 6 >= 4
    nlp = {"x": z, "p": x0, "f": ca.dot(ca.DM(np.where(is_input, 0.1, 1)), z**2), "g": ca.vertcat(*rows)}
    structure = {"structure_detection": "auto", "equality": [True] * (4 * STAGES + 4)}
    fatrop = {"print_level": 0, "tol": TOLERANCE, "mu_init": 0.1}
    solver = ca.nlpsol("peer", "fatrop", nlp, {**QUIET, **structure, "fatrop": fatrop})
    limit, order = np.where(is_input, 1, np.inf), np.argsort(is_input, kind="stable")

    def solve(instance: Instance) -> Answer:
        start = np.resize(np.pad(instance[3], (0, 2)), z.numel())
        found = answer(solver, solver(x0=start, p=instance[3], lbx=-limit, ubx=limit, lbg=0, ubg=0))
        found.point = found.point[order]
        return found

    return solve


@cache
def spring() -> ca.Function:
    """The position after each sample, from the forces and the four constants."""
    x, force, p = ca.SX.sym("x", 2), ca.SX.sym("force"), ca.SX.sym("p", 4)

    def rate(x: ca.SX) -> ca.SX:
        return ca.vertcat(x[1], (force - p[1] * x[0] - p[2] * x[0] ** 3 - p[3] * x[1]) / p[0])

    slopes = [rate(x)]
    for fraction in (0.5, 0.5, 1):
        slopes.append(rate(x + fraction * 0.05 * slopes[-1]))
    after = x + 0.05 / 6 * (slopes[0] + 2 * (slopes[1] + slopes[2]) + slopes[3])
    forces, constants = ca.SX.sym("forces", SAMPLES), ca.SX.sym("constants", 4)
    path = ca.Function("step", [x, force, p], [after]).mapaccum(SAMPLES)(ca.DM.zeros(2), forces.T, constants)
    return ca.Function("spring", [forces, constants], [path[0, :].T])


def draw_identification(random: np.random.Generator) -> Instance:
    truth, force = random.uniform(0.7, 1.4, 4) * [1, 1, 0.5, 0.5], random.standard_normal(SAMPLES // 20).repeat(20)
    return [force, spring()(force, truth).full().ravel() + 0.02 * random.standard_normal(SAMPLES)]


def judge_identification(instance: Instance, p: Array) -> tuple[float, float]:
    force, measured = instance
    return float(((spring()(force, p).full().ravel() - measured) ** 2).sum()), float(0.01 - p.min())


def ipopt_on_spring() -> Peer:
    data, p = ca.SX.sym("data", 2 * SAMPLES), ca.SX.sym("p", 4)
    misfit = ca.sumsqr(spring()(data[:SAMPLES], p) - data[SAMPLES:])
    solver = ca.nlpsol("peer", "ipopt", {"x": p, "p": data, "f": misfit}, IPOPT)
    return lambda instance: answer(solver, solver(x0=[1, 1, 0.5, 0.5], p=np.concatenate(instance), lbx=0.01))


def draw_logistic(random: np.random.Generator) -> Instance:
    a = random.standard_normal((5000, 20))
    return [a, np.sign(a @ random.standard_normal(20) / 2 + random.logistic(size=5000))]


def judge_logistic(instance: Instance, w: Array) -> tuple[float, float]:
    a, label = instance
    return float(np.logaddexp(0, -label * (a @ w)).sum() + w @ w / 2), 0


def newton_on_logistic(instance: Instance) -> Answer:
    """Full steps, which are safe from 0 on this data, so it never needs the cost."""
    a, label = instance
    began, w = time.perf_counter(), np.zeros(a.shape[1])
    for iterations in range(50):
        doubt = special.expit(-label * (a @ w))
        gradient = w - (label * doubt) @ a
        if abs(gradient).max() <= TOLERANCE:
            return Answer(w, time.perf_counter() - began, iterations)
        hessian = blas.dsyrk(1, (a * np.sqrt(doubt * (1 - doubt))[:, None]).T) + np.eye(len(w))
        w = w - lapack.dposv(hessian, gradient)[1]
    return Answer(w, time.perf_counter() - began, 50, solved=False)


@cache
def laplacian() -> sparse.csc_matrix:
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (SIDE, SIDE))
    return sparse.csc_matrix(sparse.kronsum(line, line))


def draw_membrane(random: np.random.Generator) -> Instance:
    east, north = (np.linspace(0, 1, SIDE) - centre for centre in random.uniform(0.3, 0.7, 2))
    return [random.uniform(5, 15, (SIDE, SIDE)), -0.1 - 2 * np.add.outer(east**2, north**2)]


def judge_membrane(instance: Instance, v: Array) -> tuple[float, float]:
    load, obstacle = (grid.ravel() for grid in instance)
    return float(v @ laplacian() @ v / 2 + load @ v / SIDE**2), float((obstacle - v).max())


def piqp_on_membrane() -> Peer:
    solver = piqp.SparseSolver()
    solver.settings.compute_timings = True
    for name in ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel"):
        setattr(solver.settings, name, TOLERANCE)
    solver.setup(laplacian(), np.zeros(SIDE**2), x_l=np.zeros(SIDE**2))

    def solve(instance: Instance) -> Answer:
        solver.update(c=instance[0].ravel() / SIDE**2, x_l=instance[1].ravel())
        solved, info = solver.solve() == piqp.PIQP_SOLVED, solver.result.info
        return Answer(np.array(solver.result.x), info.update_time + info.solve_time, info.iter, solved)

    return solve


def only(label: str, peer: Callable[[], Peer]) -> Callable[[], dict[str, Peer]]:
    return lambda: {label: peer()}


PROBLEMS = [
    Problem("neural", draw_neural, judge_neural, only("fatrop", fatrop_on_network), convex=False),
    Problem("identification", draw_identification, judge_identification, only("IPOPT", ipopt_on_spring), convex=False),
    Problem("logistic", draw_logistic, judge_logistic, only("Newton on OpenBLAS", lambda: newton_on_logistic)),
    Problem("membrane", draw_membrane, judge_membrane, only("PIQP sparse", piqp_on_membrane)),
]
