"""The optimal control problems in CasADi, and fatrop and IPOPT on them."""

import subprocess
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import casadi as ca
import numpy as np

from .problems import TOLERANCE, WORK, Answer, Array, Instance, Peer, Problem, scalars, violation

GRAVITY = 9.81


@dataclass
class Plant:
    ode: Callable[[ca.SX, ca.SX], ca.SX]
    stages: int
    interval: float
    state_weights: list[float]
    state_limits: list[float]
    inputs: int
    input_weight: float
    # The input that costs nothing, and how far from it an input may be.
    trim: float
    reach: float
    # The centre and radius of a ball that the position must stay out of.
    obstacle: tuple[list[float], float] | None = None


def cartpole(x: ca.SX, u: ca.SX) -> ca.SX:
    cart, pole, length = 1.0, 0.1, 0.8
    sin, cos = ca.sin(x[1]), ca.cos(x[1])
    push, mass = u - pole * length * sin * x[3] ** 2, cart + pole * sin**2
    swing = (push * cos + (cart + pole) * GRAVITY * sin) / (length * mass)
    return ca.vertcat(x[2:], (push + pole * GRAVITY * sin * cos) / mass, swing)


def quadrotor(x: ca.SX, u: ca.SX) -> ca.SX:
    inertia, s, c, w = ca.DM([0.007, 0.007, 0.012]), ca.sin(x[6:9]), ca.cos(x[6:9]), x[9:]
    up = ca.vertcat(c[0] * s[1] * c[2] + s[0] * s[2], c[0] * s[1] * s[2] - s[0] * c[2], c[0] * c[1])
    yaw = (w[1] * s[0] + w[2] * c[0]) / c[1]
    torque = ca.vertcat(0.17 * (u[1] - u[3]), 0.17 * (u[2] - u[0]), 0.016 * (u[0] - u[1] + u[2] - u[3]))
    angles = ca.vertcat(w[0] + yaw * s[1], w[1] * c[0] - w[2] * s[0], yaw)
    spin = (torque - ca.cross(w, inertia * w)) / inertia
    return ca.vertcat(x[3:6], ca.sum1(u) * up - ca.DM([0, 0, GRAVITY]), angles, spin)


def compile_derivatives(solver: ca.Function) -> str:
    """A shared library of all that `solver` evaluates. It takes minutes, so it is kept."""
    generator = ca.CodeGenerator("functions.c")
    generator.add(solver.oracle())
    for name in solver.get_function():
        generator.add(solver.get_function(name))
    source = generator.dump().encode()
    library = WORK / f"functions-{zlib.crc32(source):08x}.so"
    if not library.exists():
        unfinished = library.with_suffix(".tmp")
        flags = ["-O1", "-march=native", "-shared", "-fPIC", "-x", "c"]
        subprocess.run(["cc", *flags, "-", "-o", str(unfinished), "-lm"], input=source, check=True)
        unfinished.rename(library)
    return str(library)


class Shooting:
    """Multiple shooting in the order x₀, u₀, x₁, u₁, …, with each stage's rows together."""

    def __init__(self, plant: Plant) -> None:
        self.plant, states = plant, len(plant.state_weights)
        x0 = ca.SX.sym("x0", states)
        xs = [ca.SX.sym("x", states) for _ in range(plant.stages + 1)]
        us = [ca.SX.sym("u", plant.inputs) for _ in range(plant.stages)]
        z = ca.vertcat(*(part for stage in zip(xs, us) for part in stage), xs[-1])
        weights = ca.DM(plant.state_weights)
        cost = sum(ca.dot(weights, x**2) for x in xs) + 10 * ca.dot(weights, xs[-1] ** 2)
        cost += plant.input_weight * ca.sumsqr(ca.vertcat(*us) - plant.trim)
        rows: list[tuple[ca.SX, float]] = []
        for k, x in enumerate(xs):
            if k < plant.stages:
                rows.append((xs[k + 1] - self.step(x, us[k]), 0))
            if k == 0:
                rows.append((x - x0, 0))
            elif plant.obstacle:
                rows.append((ca.sumsqr(x[:3] - ca.DM(plant.obstacle[0])) - plant.obstacle[1] ** 2, np.inf))
        self.nlp = {"x": z, "p": x0, "f": cost, "g": ca.cse(ca.vertcat(*(row for row, _ in rows)))}
        self.row_limits = np.concatenate([np.full(row.numel(), limit) for row, limit in rows])
        self.is_input = np.arange(z.numel()) % (states + plant.inputs) >= states
        self.order = np.argsort(self.is_input, kind="stable")
        centre = self.spread(np.zeros(states), plant.trim)
        reach = self.spread(np.array(plant.state_limits), plant.reach)
        reach[:states] = np.inf
        self.lower, self.upper = centre - reach, centre + reach
        self.functions = ca.Function("functions", [z, x0], [cost, self.nlp["g"]])

    def step(self, x: ca.SX, u: ca.SX) -> ca.SX:
        slopes, h = [self.plant.ode(x, u)], self.plant.interval
        for fraction in (0.5, 0.5, 1):
            slopes.append(self.plant.ode(x + fraction * h * slopes[-1], u))
        return x + h / 6 * (slopes[0] + 2 * (slopes[1] + slopes[2]) + slopes[3])

    def spread(self, state: Array, control: float) -> Array:
        """The `z` that has these in every stage."""
        return np.resize(np.append(state, np.full(self.plant.inputs, control)), len(self.order))

    def judge(self, instance: Instance, point: Array) -> tuple[float, float]:
        z = point[np.argsort(self.order)]
        cost, rows = self.functions(z, instance[0])
        broken = violation(rows.full().ravel(), np.zeros(len(self.row_limits)), self.row_limits)
        return float(cost), max(broken, violation(z, self.lower, self.upper))

    def peer(self, plugin: str, options: dict[str, object], compiled: bool) -> Peer:
        options = {"print_time": False, "record_time": True, "calc_lam_p": False, **options}
        solver = ca.nlpsol("peer", plugin, self.nlp, {**options, "oracle_options": {"cse": True}})
        if compiled:
            solver = ca.nlpsol("peer", plugin, compile_derivatives(solver), options)

        def solve(instance: Instance) -> Answer:
            start = self.spread(instance[0], self.plant.trim)
            found = solver(x0=start, p=instance[0], lbx=self.lower, ubx=self.upper, lbg=0, ubg=self.row_limits)
            stats = solver.stats()
            return Answer(
                found["x"].full().ravel()[self.order], stats["t_wall_total"], stats["iter_count"], stats["success"]
            )

        return solve

    def peers(self) -> dict[str, Peer]:
        structure = {"structure_detection": "auto", "equality": (self.row_limits == 0).tolist()}
        fatrop = {"print_level": 0, "tol": TOLERANCE, "mu_init": 0.1}
        ipopt = {"print_level": 0, "tol": TOLERANCE, "sb": "yes"}
        return {
            "fatrop": self.peer("fatrop", {**structure, "fatrop": fatrop}, compiled=True),
            "IPOPT": self.peer("ipopt", {"ipopt": ipopt}, compiled=False),
        }


def problem(name: str, draw: Callable[[np.random.Generator], Instance], plant: Plant) -> Problem:
    shooting = cache(lambda: Shooting(plant))
    return Problem(name, draw, lambda *given: shooting().judge(*given), lambda: shooting().peers(), convex=False)


def draw_cartpole(random: np.random.Generator) -> Instance:
    reach = np.array([0.5, 0.7, 0.5, 0.5])
    return [random.uniform(-reach, reach), *scalars(25, 1.5)]


def draw_quadrotor(random: np.random.Generator) -> Instance:
    return [np.pad([2, 2, 0.2], (0, 9)) + random.uniform(-0.2, 0.2, 12), np.array([1.0, 1, 0]), *scalars(0.5)]


CARTPOLE = Plant(cartpole, 40, 0.025, [10, 10, 0.1, 0.1], [1.5, *[np.inf] * 3], 1, 0.01, trim=0, reach=25)
QUADROTOR = Plant(
    quadrotor,
    20,
    0.075,
    [10, 10, 10, 1, 1, 1, 1, 1, 5, 0.1, 0.1, 0.1],
    [*[np.inf] * 6, 0.8, 0.8, *[np.inf] * 4],
    inputs=4,
    input_weight=0.5,
    trim=GRAVITY / 4,
    reach=GRAVITY / 4,
    obstacle=([1, 1, 0], 0.5),
)
PROBLEMS = [problem("cartpole", draw_cartpole, CARTPOLE), problem("quadrotor", draw_quadrotor, QUADROTOR)]
