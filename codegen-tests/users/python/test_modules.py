"""Uses three generated packages as a Python programmer would."""

import math
import pickle

import affine
import awkward
import cart
import numpy as np
import numpy.typing as npt
import pytest

FAR = cart.Params(x0=[-3, 0])
MATRIX = np.arange(1.0, 7.0).reshape(2, 3)


def test_closed_loop_with_warm_starts() -> None:
    solver = cart.Solver()
    first = solution = solver.solve(FAR)
    warm = []
    for _ in range(5 * cart.N):
        solver.shift()
        solution = solver.solve(cart.Params(x0=solution.outputs.next_state), cart.Start.WARM)
        warm.append(solution.report.iterations)
    assert abs(solution.vars.x[0, 0]) < 1e-2
    assert np.mean(warm) < first.report.iterations
    assert first.vars.x.shape == (cart.N + 1, 2)
    assert first.vars.x[1, 1] == pytest.approx(cart.DT)
    assert first.outputs.first_move == pytest.approx(1)


def test_edits_and_guesses_reach_the_solver() -> None:
    solver = cart.Solver()
    best = solver.solve(FAR).vars.u.copy()
    solver.solution.vars.u[3] = 0.125
    solver.shift()
    assert solver.solution.vars.u[2] == 0.125
    guess = cart.Vars(x=np.full((cart.N + 1, 2), 0.25), u=np.zeros(cart.N))
    with pytest.raises(cart.Failure):
        solver.solve(FAR, guess, cart.Settings(max_iterations=0))
    assert solver.solution.vars.x[:, 1] == pytest.approx(guess.x[:, 1])
    assert solver.solve(FAR, guess).vars.u == pytest.approx(best, abs=1e-5)


def test_failures_have_a_reason_and_a_message() -> None:
    solver = cart.Solver()
    with pytest.raises(cart.Failure, match="infeasible") as raised:
        solver.solve(cart.Params(x0=[0, 3]))
    assert pickle.loads(pickle.dumps(raised.value)).reason is cart.Reason.INFEASIBLE
    with pytest.raises(cart.Failure, match=r"`x0\[1\]`"):
        solver.solve(cart.Params(x0=[0, math.nan]))


def test_an_observer_stops_the_solve_or_raises_through_it() -> None:
    solver = cart.Solver()
    with pytest.raises(cart.Failure) as raised:
        solver.solve(FAR, observer=lambda report: report.iterations == 2)
    assert (raised.value.reason, raised.value.report.iterations) == (cart.Reason.INTERRUPTED, 2)
    with pytest.raises(ZeroDivisionError):
        solver.solve(FAR, observer=lambda report: 1 / report.iterations > 0)


@pytest.mark.parametrize(
    "a",
    [MATRIX, np.asfortranarray(MATRIX), MATRIX.repeat(2, axis=1)[:, ::2], MATRIX.astype(">i4"), MATRIX.tolist()],
)
def test_any_memory_order_and_type_of_number(a: npt.ArrayLike) -> None:
    outputs = affine.evaluate(affine.Params(a=a, x=[1, 0, -2]))
    assert outputs.y.dtype == np.float32
    assert outputs.y.tolist() == [5, 2]
    assert outputs.scaled.tolist() == (2 * MATRIX).tolist()


@pytest.mark.parametrize("a", [MATRIX.T, MATRIX.ravel(), 1.0, [[1, 2, 3], [4]]])
def test_a_wrong_shape_raises(a: npt.ArrayLike) -> None:
    with pytest.raises(ValueError, match=r"parameter `a` must have shape \(2, 3\)"):
        affine.evaluate(affine.Params(a=a, x=[1, 0, -2]))


def test_complex_numbers_are_not_truncated() -> None:
    with pytest.raises(TypeError, match="parameter `x`"):
        affine.evaluate(affine.Params(a=MATRIX, x=[1j, 0, 0]))


def test_keywords_get_an_underscore() -> None:
    outputs = awkward.evaluate(awkward.Params(lambda_=5, none=[]))
    assert (outputs.double.tolist(), outputs.float, awkward.None_) == ([-1.5, -3], 6, math.inf)
