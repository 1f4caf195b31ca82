"""Overflow, and a solver that fails."""

import itertools
import warnings

import cvxpy
import numpy as np
import pytest

import delaykit as dk

INTEGRATOR = dk.DelaySystem(A=0, B=1)
SYSTEM = dk.DelaySystem([[[-2, 0], [0, -0.9]], [[-1, 0], [-1, -1]]], delays=[0, "tau"])
SOLVE = cvxpy.Problem.solve


@pytest.mark.parametrize(
    "call",
    [
        lambda: dk.design.place(INTEGRATOR, [-800], delay=1),
        lambda: dk.design.place(dk.DelaySystem(A=np.eye(2), B=1e-200 * np.eye(2)), [-1e200, -2e200]),
        lambda: dk.design.lmi_pid(dk.DelaySystem(A=1e200, B=1e-200), 1e200),
        lambda: dk.design.nyquist(dk.DelaySystem(A=-1e200, B=1), 1e200, 2),
        lambda: dk.design.eigenvalue_sensitivity(dk.DelaySystem(A=1, B=1e200), 1e200),
        lambda: dk.design.delayed_feedback(dk.DelaySystem(A=1, B=1e-200), [-1e200], G=1),
    ],
)
def test_overflow_is_refused_in_our_own_words(call):
    with pytest.raises(dk.LimitError, match="floating point"):
        call()


def fails(*_, **__):
    raise cvxpy.SolverError("failed")


def does_nothing(*_, **__):
    pass


def stops_early(problem, **options):
    return SOLVE(problem, **options | {"max_iter": 1})


def is_careless(problem, **options):
    return SOLVE(problem, **options | dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas", "tol_ktratio"), 0.5))


@pytest.mark.parametrize("solve", [fails, does_nothing, stops_early])
def test_a_failed_solver_gives_no_bound(solve, monkeypatch):
    monkeypatch.setattr(cvxpy.Problem, "solve", solve)
    with pytest.raises(dk.UndecidedError, match="solver"):
        dk.lmi_delay_bound(SYSTEM, order=0)


@pytest.mark.parametrize("solve", [fails, does_nothing])
def test_a_failed_solver_does_not_call_a_design_impossible(solve, monkeypatch):
    monkeypatch.setattr(cvxpy.Problem, "solve", solve)
    with pytest.raises(dk.UndecidedError, match="solver"):
        dk.design.lmi_pid(INTEGRATOR, 0.1, decay=0.1)


def test_a_solver_that_fails_now_and_then_still_finds_the_bound(monkeypatch):
    calls = itertools.count()
    monkeypatch.setattr(cvxpy.Problem, "solve", lambda *a, **k: (SOLVE if next(calls) % 12 > 5 else fails)(*a, **k))
    assert dk.lmi_delay_bound("s + exp(-tau*s)", order=0).value == pytest.approx(2**0.5, rel=1e-4)


def test_a_careless_solver_gives_a_true_bound_and_a_warning(monkeypatch):
    monkeypatch.setattr(cvxpy.Problem, "solve", is_careless)
    with pytest.warns(dk.DelayKitWarning, match="may not be the largest"):
        assert 0 < dk.lmi_delay_bound(SYSTEM, order=0).value < 4.4722


def test_a_bound_that_was_certified_before_the_solver_failed_is_kept(monkeypatch):
    calls = itertools.count()
    monkeypatch.setattr(cvxpy.Problem, "solve", lambda *a, **k: (fails if next(calls) else SOLVE)(*a, **k))
    with pytest.warns(dk.DelayKitWarning, match="may not be the largest"):
        assert 0 < dk.lmi_delay_bound("s + exp(-tau*s)", order=0).value < 2**0.5


def test_the_users_warning_filters_stay_in_force_during_a_solve(monkeypatch):
    def watched(problem, **options):
        assert warnings.filters == before
        return SOLVE(problem, **options)

    dk.lmi_delay_bound("s + 2 + exp(-tau*s)")  # an import may add filters of its own
    before = list(warnings.filters)
    monkeypatch.setattr(cvxpy.Problem, "solve", watched)
    assert dk.lmi_delay_bound("s + 2 + exp(-tau*s)").value == np.inf
