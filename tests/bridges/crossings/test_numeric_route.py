"""Margins that floating point alone gets wrong, and the counts that stand behind "checked"."""

import math
from dataclasses import replace

import mpmath
import numpy as np
import pytest
import scipy

import delaykit as dk
from delaykit.bridges.crossings.numeric_route import NumericRoute
from delaykit.numeric.crossings.delay_profile import OpenDelay


def solved(f, frequency, delay):
    """The delay of the crossing of f(s, tau) nearest to a rough guess, with 40 digits."""
    with mpmath.workdps(40):
        parts = [lambda w, tau: f(1j * w, tau).real, lambda w, tau: f(1j * w, tau).imag]
        return float(mpmath.findroot(parts, (frequency, delay))[1])


def hidden(blocks, lags=20):
    """(A0, A1) of `blocks` beside stable lags, in a random basis."""
    generator = np.random.default_rng(0)
    rest = -np.diag(generator.uniform(1, 3, lags)), np.zeros((lags, lags))
    basis = np.linalg.qr(generator.normal(size=(lags + len(blocks[0]),) * 2))[0]
    return [basis @ scipy.linalg.block_diag(*pair) @ basis.T for pair in zip(blocks, rest, strict=True)]


@pytest.mark.parametrize(("modes", "coupling"), [(2, 1e-4), (2, 1e-7), (10, 1e-4), (45, 1e-7)])
def test_a_weakly_coupled_mode_sets_the_margin(modes, coupling):
    # The fastest crossing is within coupling**2 of the fastest mode, and comes after a quarter of its period.
    b = np.append(np.full(modes - 1, 2 / modes), coupling)
    plant = dk.SecondOrder(np.eye(modes), np.zeros((modes, modes)), np.diag(np.linspace(1, 400, modes) ** 1.5), b, [b])
    result = dk.delay_margin(dk.feedback(plant, dk.PID(kd=1, delay="tau")), method="numeric")
    assert result.value == pytest.approx(math.pi / 2 / 400**0.75, rel=1e-9)
    assert (len(result.crossings), result.evidence) == (2 * modes, "checked")


@pytest.mark.parametrize("gain", ["1e-8", "1e-13", "1e-25"])
def test_weak_feedback_has_both_its_crossings(gain):
    result = dk.delay_margin(f"s^2 + pi + {gain}*s*exp(-tau*s)", up_to=5)
    quarter = math.sqrt(math.pi) / 2
    np.testing.assert_allclose(result.windows, [(0, quarter), (3 * quarter, 5 * quarter)], rtol=1e-7)
    assert result.unstable_roots(2 * quarter) == 2


@pytest.mark.parametrize("gain", [1e-5, 1e-8, 1e-12])
def test_weak_feedback_beside_a_fixed_delay(gain):
    # To first order the root at j moves by -gain (exp(-j tau) + 0.5 exp(-j)) / 2.
    result = dk.delay_margin(f"s^2 + 1 + {gain}*s*(exp(-tau*s) + 0.5*exp(-s))", "tau", up_to=5)
    angle = math.acos(-0.5 * math.cos(1))
    np.testing.assert_allclose(result.windows, [(0, angle), (math.tau - angle, 5)], rtol=10 * gain)


@pytest.mark.parametrize("text", ["s*(1e-8*s + 1) + 1e-8*pi*exp(-tau*s)", "(s + 1e-8*pi*exp(-tau*s))*(1e-8*s + 1)"])
def test_a_small_constant_term_is_not_zero(text):
    assert dk.delay_margin(text).value == pytest.approx(5e7, rel=1e-12)


def test_a_slow_loop_beside_a_fixed_delay():
    result = dk.delay_margin("s*(s + 2 + exp(-s)) + 3e-9*exp(-tau*s)", "tau")
    assert result.value == pytest.approx(math.pi / 2e-9, rel=1e-8)


@pytest.mark.parametrize(("excess", "changes"), [(-1e-12, []), (0, [0]), (1e-12, [2, -2])])
@pytest.mark.parametrize("form", ["text", "matrices", "fixed delay"])
def test_roots_that_just_miss_touch_or_cross(form, excess, changes):
    # |s^2 + s + 1| >= |s| on the axis, with equality at s = j alone.
    text = f"s^2 + s + 1 + (1 + {excess})*s*exp(-tau*s)"
    blocks = np.array([[0, 1], [-1, -1]]), np.array([[0, 0], [0, -1 - excess]])
    model = {
        "text": text,
        "matrices": dk.DelaySystem(hidden(blocks), [0, "tau"]),
        "fixed delay": dk.DelaySystem(
            [*hidden(blocks, 6), -0.1 * hidden((np.zeros((2, 2)),) * 2, 6)[0]], [0, "tau", 1]
        ),
    }[form]
    result = dk.delay_margin(model, "tau", "numeric", up_to=5)
    assert [crossing.change for crossing in result.crossings] == changes
    assert result.value == pytest.approx(math.pi if changes else math.inf, rel=1e-5)


def test_a_touch_that_rests_on_an_irrational_number():
    result = dk.delay_margin("(s^2 + sqrt(2)*s + 1)*sqrt(2) + 2*s*exp(-tau*s)")
    assert (result.value, result.endless) == (pytest.approx(math.pi, rel=1e-7), True)


@pytest.mark.parametrize(("name", "ratio"), [("1.37", 1.37), ("1.001", 1.001), ("pi", math.pi), ("sqrt(2)", 2**0.5)])
def test_delays_in_a_fine_ratio(name, ratio):
    result = dk.delay_margin(f"s + exp(-tau*s) + 0.1*exp(-{name}*tau*s)")
    expected = solved(lambda s, tau: s + mpmath.exp(-tau * s) + mpmath.exp(-ratio * tau * s) / 10, 1, 1.4)
    assert result.windows == ((0, pytest.approx(expected, rel=1e-12)),)
    assert (result.value, result.evidence) == (result.windows[0][1], "checked")
    assert result.unstable_roots(20) == dk.stability(result.model.subs(tau=20)).unstable_roots


def test_a_search_that_stops_says_where():
    result = dk.delay_margin("s^2 + 1 - 0.1*exp(-tau*s) + 0.01*exp(-pi*tau*s)")
    assert result.more_windows
    assert not result.endless
    assert f"up to {result.reach:.9g}" in str(result)
    further = dk.delay_margin(result.model, up_to=3 * result.reach)
    assert not further.more_windows
    assert len(further.windows) > len(result.windows)


def test_small_gains_in_any_ratio_never_cross():
    result = dk.delay_margin("s + 2 + 1.5*exp(-tau*s) + 0.4*exp(-pi*tau*s)")
    assert (result.value, result.reach, result.evidence) == (math.inf, math.inf, "checked")


def test_an_irrational_multiple_alone_is_a_change_of_units():
    assert dk.delay_margin("s + exp(-pi*tau*s)").value == pytest.approx(0.5)


def test_multiples_in_a_neutral_part_turn_together():
    # 1 + 0.6 z + 0.6 z**2 has its roots at |z| = 1.29, though 0.6 + 0.6 > 1.
    result = dk.delay_margin("s*(1 + 0.6*exp(-tau*s) + 0.6*exp(-2*tau*s)) + 1 + 0.1*exp(-s)", "tau")
    assert result.value > 1
    verdicts = [dk.stability(result.model.subs(tau=round(min(result.value, 5) * share, 2))) for share in (0.1, 0.9)]
    assert all(verdict.stable for verdict in verdicts)


def test_an_unstable_fixed_difference_part_leaves_no_margin():
    result = dk.delay_margin("s*(1 + 2*exp(-s)) + 1 + 0.1*exp(-tau*s)", "tau")
    assert (result.value, result.unstable_roots(0), result.unstable_roots(1)) == (0, math.inf, math.inf)


@pytest.mark.parametrize("delay", ["2 - tau", "tau - 1"])
def test_a_delay_that_can_be_negative_points_to_parameter_range(delay):
    with pytest.raises(dk.InputError, match=r"parameter_range\(model, 'tau', within="):
        dk.delay_margin(f"s + exp(-({delay})*s)")


@pytest.mark.parametrize("ratio", ["1.37", "pi"])
def test_fine_ratios_beside_a_fixed_delay_are_refused(ratio):
    with pytest.raises(dk.LimitError, match="parameter_range"):
        dk.delay_margin(f"s + exp(-tau*s) + 0.1*exp(-{ratio}*tau*s) + 0.2*exp(-s)", "tau")


def shifted(crossings, factor):
    return tuple(replace(crossing, first_delay=crossing.first_delay * factor) for crossing in crossings)


SABOTAGE = {
    "late": lambda profile: replace(profile, crossings=shifted(profile.crossings, 1.001)),
    "early": lambda profile: replace(profile, crossings=shifted(profile.crossings, 0.999)),
    "none": lambda profile: replace(profile, crossings=()),
    "unstable": lambda profile: replace(profile, start=2),
    "origin": lambda profile: replace(profile, obstacle="origin"),
    "neutral": lambda profile: replace(profile, obstacle="neutral"),
    "false window": lambda profile: replace(
        profile, crossings=(*profile.crossings, replace(profile.crossings[0], first_delay=3, period=50, change=-2))
    ),
}


@pytest.mark.parametrize("fault", SABOTAGE)
def test_a_sabotaged_search_is_caught(fault, monkeypatch):
    honest = OpenDelay._profile
    monkeypatch.setattr(OpenDelay, "_profile", lambda *arguments: SABOTAGE[fault](honest(*arguments)))
    assert dk.delay_margin("s + exp(-tau*s)", method="numeric").value == pytest.approx(math.pi / 2, rel=1e-14)
    monkeypatch.setattr(NumericRoute, "_exactly", lambda self, _: self._open.by_sweep(None))
    with pytest.raises(dk.UndecidedError):
        dk.delay_margin("s + exp(-tau*s)", method="numeric")


@pytest.mark.parametrize(
    ("text", "margin"),
    [
        ("(s + exp(-tau*s))^2*(s + 2 + exp(-pi*tau*s))", math.pi / 2),
        ("(s^2 + 1 + 1e-8*s*exp(-tau*s))^2*(s + 2 + exp(-s))", math.pi / 2),
        ("(s + pi/2*exp(-s))*(s + exp(-tau*s))", 0),
    ],
)
def test_a_product_has_the_margin_of_its_worst_factor(text, margin):
    assert dk.delay_margin(text, "tau", up_to=3).value == pytest.approx(margin, rel=1e-7)


def test_a_slow_crossing_is_found_or_refused():
    # Near w = 0 the squared sizes of the two parts are 1 + 1.004001 w**2 and (1 + excess)**2.
    result = dk.delay_margin("s + 1 + (1 + 1e-9)*exp(-tau*s) + 1e-3*s*exp(-s)", "tau")
    assert result.frequency == pytest.approx(math.sqrt(2e-9 / 1.004001), rel=1e-6)
    with pytest.raises(dk.UndecidedError, match="slow crossing"):
        dk.delay_margin("s + 1 + (1 + 1e-12)*exp(-tau*s) + 1e-3*s*exp(-s)", "tau")
