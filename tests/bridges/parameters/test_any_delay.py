"""The margin of a delay that stands in coefficients."""

import json
import math

import numpy as np
import pytest
import scipy
import sympy

import delaykit as dk

GAMMA = "integral(4*r/T^2*exp(-2*r/T)*x(t - r), r, 0, inf)"


@pytest.mark.parametrize("method", ["auto", "numeric"])
@pytest.mark.parametrize(
    ("text", "windows"),
    [
        (f"x' = -{GAMMA}", [(0, 4)]),
        (f"x' = -x - 9*{GAMMA}", [(0, 1), (4, math.inf)]),  # Routh: T**2 - 5 T + 4 > 0
        ("x' = -integral(exp(-r/T)/T*x(t - r), r, 0, inf)", [(0, math.inf)]),
        ("x' = -integral(a^2*r*exp(-a*r)*x(t - r), r, 0, inf)", [(0.5, math.inf)]),
        (f"x' = x - 0.5*{GAMMA}", []),
        ("x' = -2/h*integral(x(t - r), r, 0, h)", [(0, math.pi**2 / 4)]),
        ("x' = -x - 4/h*integral(x(t - r), r, 0, h)", [(0, math.inf)]),
        ("x' = -x(t - tau)/tau", [(0, math.inf)]),
        ("x' = -2x(t - tau)/tau", []),
    ],
)
def test_every_window(text, windows, method):
    found = dk.delay_margin(dk.Equations(text), method=method)
    assert np.ravel(found.windows) == pytest.approx(np.ravel(windows))
    assert found.value == pytest.approx(windows[0][1] if windows and not windows[0][0] else 0)
    assert not found.more_windows


def test_a_gamma_kernel_has_an_exact_margin():
    found = dk.delay_margin(dk.Equations(f"x' = -b*{GAMMA}").with_values(b=3, T=1))
    assert (found.exact, found.frequency, found.evidence) == (sympy.Rational(4, 3), pytest.approx(1.5), "proved")
    assert [found.unstable_roots(T) for T in (1, 2)] == [0, 2]
    assert json.loads(json.dumps(found.to_dict()))["exact"] == "4/3"


def test_survival_through_the_delay_gives_a_second_window():
    """With b = 2 exp(-tau/10), a pair is on the axis where tau = acos(-0.1/b) / sqrt(b**2 - 0.01)."""

    def gap(tau):
        b = 2 * math.exp(-tau / 10)
        return tau * math.sqrt(b * b - 0.01) - math.acos(-0.1 / b)

    found = dk.delay_margin("s + 0.1 + 2*exp(-0.1*tau)*exp(-tau*s)")
    ends = [scipy.optimize.brentq(gap, *bracket) for bracket in ((0, 5), (5, 29))]
    assert np.ravel(found.windows) == pytest.approx([0, *ends, found.reach])
    assert found.more_windows
    assert "longer delays were not searched" in repr(found)


def test_up_to_cuts_the_windows_but_not_the_margin():
    found = dk.delay_margin("s - 0.5 + 2*exp(-tau)*exp(-tau*s)", up_to=1)
    assert (found.value, found.frequency, found.windows) == (pytest.approx(math.log(4)), 0, ((0, 1),))


def test_a_search_that_finds_no_end_is_estimated():
    found = dk.delay_margin(dk.Equations("x' = -integral(exp(-2*r)*x(t - r), r, 0, h)"))
    assert (found.value, found.evidence) == (math.inf, "estimated")


@pytest.mark.parametrize(
    ("text", "options", "error", "words"),
    [
        ("x' = -integral(r*exp(-r)*x(t - r), r, 0, inf)", {}, dk.InputError, "no name to vary"),
        (f"x' = -b*{GAMMA}", {}, dk.InputError, "b"),
        (f"x' = -b*{GAMMA}", {"delay": "b"}, dk.InputError, "parameter_range"),
        ("x' = -integral(exp(-a*r)*cos(w*r)*x(t - r), r, 0, inf)", {}, dk.InputError, "which varies"),
        ("x' = -x(t - tau)/(1 + tau)", {"method": "routh"}, dk.LimitError, "numeric"),
        (f"x' = -pi*{GAMMA}", {"method": "routh"}, dk.LimitError, "not rational"),
    ],
)
def test_refusals(text, options, error, words):
    with pytest.raises(error, match=words):
        dk.delay_margin(dk.Equations(text), **options)


def test_a_round_trip_time_that_is_in_every_coefficient():
    model = dk.Equations(["W' = 1/R - W W(t-R) p(t-R)/(2R)", "q' = 60 W/R - 3750", "p = 1e-5 q"])
    found = dk.delay_margin(model)
    assert [dk.stability(model.subs(R=found.value * share)).stable for share in (0.5, 0.9999, 1.0001)] == [1, 1, 0]
    assert (found.evidence, "too fast to count" in found.note) == ("estimated", True)
