"""Ranges and charts of a name on which a kernel or an equilibrium depends."""

import math

import pytest
import scipy
from support import cases

import delaykit as dk
from delaykit.symbolic.models import as_model

INF, PI = math.inf, math.pi
MACKEY_GLASS = dk.Equations("x' = b x(t - tau)/(1 + x(t - tau)^10) - x", equilibrium={"x": "(b - 1)^(1/10)"})


@pytest.mark.parametrize("case", cases("equations"), ids=lambda case: case["name"])
def test_the_first_window_of_each_case(case):
    model = as_model(case["model"])
    assert dk.parameter_range(model, *model.parameters).intervals[0] == pytest.approx(case["first_window"])


@pytest.mark.parametrize("within", [None, (0, 5)])
def test_a_jacobian_that_outlives_its_equilibrium(within):
    """The linearisation is s + 1 + (9 - 10/b) exp(-s), at any b."""
    w = scipy.optimize.brentq(lambda w: w + math.atan(w) - PI, 1, 3)
    found = dk.parameter_range(MACKEY_GLASS.subs(tau=1), "b", within)
    assert found.intervals == (pytest.approx((1, 10 / (9 - math.hypot(1, w)))),)
    assert "the equilibrium does not exist for b in" in found.note


def test_bounds_without_an_equilibrium_are_refused():
    with pytest.raises(dk.InputError, match=r"equilibrium does not exist for b in \(-3, 0.5\)"):
        dk.parameter_range(MACKEY_GLASS.subs(tau=1), "b", (-3, 0.5))


def test_a_chart_marks_where_the_equilibrium_does_not_exist():
    chart = dk.stability_chart(MACKEY_GLASS, {"b": [0.5, 1.2, 2], "tau": [0.1, 1]})
    assert chart.unstable_roots.tolist() == [[chart.UNDEFINED] * 2, [0, 0], [0, 2]]


def test_a_kernel_that_grows_is_left_out():
    found = dk.parameter_range("x' = -x + integral(exp(-a r) x(t - r), r, 0, inf)", "a")
    assert found.intervals == ((1, INF),)
    assert found.note == "Left out: an integral of the past diverges for a in (-inf, 0)."


def test_the_length_of_an_average_needs_no_bounds():
    found = dk.parameter_range("x' = -2/h integral(x(t - r), r, 0, h)", "h", (1, INF))
    assert found.intervals == (pytest.approx((1, PI**2 / 4)),)


def test_a_search_that_ends_says_so():
    found = dk.parameter_range("x' = -3 exp(-0.2 tau) x(t - tau)", "tau")
    ends = [scipy.optimize.brentq(lambda h: 3 * h * math.exp(-0.2 * h) - PI / 2, *pair) for pair in ((0, 5), (5, 50))]
    assert [found.intervals[0][1], found.intervals[1][0]] == pytest.approx(ends)
    assert (found.evidence, found.note[:16]) == ("estimated", "The search ended")
