"""Delay margins of holds, windows and deflated networks."""

import math

import numpy as np
import pytest
import sympy

import delaykit as dk
from delaykit.bridges.crossings.numeric_route import NumericRoute

LATE = 2.0412846745581894

# s - a + b hold(h) has a root at 0 for h = a/b, and a pair at w**2 = 2 b - a**2, where cos(w h) = a**2/b - 1.
WINDOWS = {
    "s + 2*(1 - exp(-h*s))/s = 0": [(0, math.pi / 2)],
    "s - 1 + 2*hold(h)": [(0.5, 2 * math.pi / 27**0.5)],
    "(s - 0.2 + hold(h))*(s - 0.1 + hold(h))": [(0.2, LATE)],
    "(s - 0.2 + hold(h))^2": [(0.2, LATE)],
    "s + 1 - hold(2*h)": [(0, 0.5)],
    "s + 3 + hold(h)": [(0, math.inf)],
    "s - 3 + hold(h)": [],
    "s - 2 + 2*hold(h)": [],  # two roots meet at 0
    "s^2 + 1 - 0.1*hold(h)": [(0, math.tau), (math.tau, 10)],
    "s*(s + hold(h))": [],
}


def assert_windows(found, expected):
    assert np.ravel(found.windows) == pytest.approx(np.ravel(expected), rel=1e-10)
    assert not found.more_windows


@pytest.mark.parametrize("method", ["resultant", "pencil"])
@pytest.mark.parametrize("text", WINDOWS)
def test_windows_exactly(text, method):
    assert_windows(dk.delay_margin(text, method=method), WINDOWS[text])


@pytest.mark.parametrize(
    "text", [text for text in WINDOWS if ")*(" not in text and ")^2" not in text and "s - 2" not in text]
)
def test_windows_in_floats(text, monkeypatch):
    def refuse(*_):
        raise dk.LimitError("not exactly")

    monkeypatch.setattr(NumericRoute, "_exactly", refuse)
    assert_windows(dk.delay_margin(text, method="numeric"), WINDOWS[text])


def test_a_window_of_no_length_spoils_no_margin():
    assert dk.delay_margin("s + 2*hold(h)").exact == sympy.pi / 2


def test_a_real_root_may_end_the_margin():
    found = dk.delay_margin("s + 3 - hold(h)^2")
    assert (found.exact, found.frequency, found.endless) == (sympy.sqrt(3), 0, False)
    assert "a real root passes through 0" in found.reason


@pytest.mark.parametrize(("delay", "count"), [(0.9, 1), (1.1, 2)])
def test_counts_beside_a_double_root_at_zero(delay, count):
    assert dk.delay_margin("s - 2 + 2*hold(h)").unstable_roots(delay) == count


@pytest.mark.parametrize(
    "text",
    [
        "s + hold(0.5)^2*exp(-h*s)",
        "s - 0.2 + hold(h)*exp(-0.3*s)",
        "s + 2*exp(-h*s)*(1 - exp(1 - s))/(s - 1) = 0",
        "s + 2*exp(-h*s) + (1 + exp(-pi*s))/(s^2 + 1) = 0",
        "s + hold(h) + 0.2*hold(pi*h)",
    ],
)
def test_window_ends_beside_other_delays(text):
    end = dk.delay_margin(text, "h").windows[0][1]
    model = dk.QuasiPolynomial(text)
    assert [dk.stability(model.subs(h=end * share)).stable for share in (1 - 1e-7, 1 + 1e-7)] == [True, False]


def test_a_crossing_at_a_root_of_the_divisor():
    """The fraction tends to -j pi/2 at s = j, so that z = -j puts a true root there."""
    (crossing,) = dk.delay_margin("s + 2/pi*exp(-h*s)*s*(1 + exp(-pi*s))/(s^2 + 1) = 0", "h").crossings
    assert (crossing.frequency, crossing.first_delay) == pytest.approx((1, math.pi / 2))


def test_a_number_varies_only_where_the_kernel_does_not_depend_on_it():
    assert dk.delay_margin("s + 2*hold(0.3)").value == pytest.approx(math.pi / 2)
    for method in ("auto", "numeric"):
        with pytest.raises(dk.InputError, match="cannot vary alone"):
            dk.delay_margin("s + (1 - exp(-1 - s))/(s + 1) = 0", method=method)


def laplacian(size, directed=False):
    weights = np.random.default_rng(size).random((size, size)) ** 4
    weights = weights if directed else weights + weights.T
    return np.diag(weights.sum(axis=1)) - weights


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("size", [4, 30])
def test_consensus(size, directed):
    L = laplacian(size, directed)
    rates = np.array(sorted(np.linalg.eigvals(L), key=abs)[1:])
    found = dk.delay_margin(dk.deflate(dk.DelaySystem([-L], ["tau"])))
    assert found.value == pytest.approx(min((math.pi / 2 - abs(np.angle(rates))) / abs(rates)), rel=1e-10)
    assert found.evidence == "checked"


def test_second_order_consensus():
    L, zero = laplacian(20), np.zeros((20, 20))
    A = [np.block([[zero, np.eye(20)], [zero, zero]]), np.block([[zero, zero], [-L, -2 * L]])]
    top = np.linalg.eigvalsh(L)[-1]
    w = math.sqrt(2 * top**2 + math.sqrt(4 * top**4 + top**2))
    assert dk.delay_margin(dk.deflate(dk.DelaySystem(A, [0, "tau"]))).value == pytest.approx(math.atan(2 * w) / w)


def test_consensus_with_an_undelayed_own_state_bears_every_delay():
    L = laplacian(5)
    own = np.diag(np.diag(L))
    assert dk.delay_margin(dk.deflate(dk.DelaySystem([-own, own - L], [0, "tau"]))).value == math.inf


@pytest.mark.parametrize("size", [3, 5])
def test_the_last_digit_of_a_laplacian_chooses_no_side(size):
    L = laplacian(size)
    found = dk.delay_margin(dk.DelaySystem([-L], ["tau"]))
    assert (found.value, found.windows) == (0, ())
    assert found.deflated.value == pytest.approx(math.pi / (2 * np.linalg.eigvalsh(L)[-1]))
