import math

import numpy as np
import pytest
from support import chain

import delaykit as dk

HOLD = "(1 - exp(-0.1*s))/s"
LOW = np.array([0, 1e-14, 1e-9, 1e-5, 1, 40])


def hold(w):
    return 0.1 * np.sinc(0.05 * w / np.pi) * np.exp(-0.05j * w)


@pytest.mark.parametrize("power", [1, 2, 4])
def test_a_hold_is_accurate_at_zero_and_beside_it(power):
    found = dk.frequency_response(f"({HOLD})^{power}", LOW)
    np.testing.assert_allclose(found.values, hold(LOW) ** power, rtol=1e-9)
    np.testing.assert_allclose(found.phase, np.degrees(-0.05 * power * LOW), atol=1e-6)
    assert found.evidence == "checked"


@pytest.mark.parametrize("masses", [2, 30])
def test_a_hold_before_matrices(masses):
    M, C, K, B = chain(masses)
    plant = dk.SecondOrder(M, C, K, B, sensors=np.eye(masses)[:2])
    expected = [hold(w) * np.linalg.solve(K + 1j * w * C - w**2 * M, B)[:2] for w in LOW[:5]]
    found = dk.frequency_response(plant * dk.TransferFunction(HOLD), LOW[:5])
    np.testing.assert_allclose(found.values.reshape(5, 2), np.reshape(expected, (5, 2)), rtol=1e-8)


@pytest.mark.parametrize(
    ("model", "frequency", "value"),
    [
        ("(s^2 + 4)/((s^2 + 4)*(s + 1))", 2, 1 / (1 + 2j)),
        ("(s^2 + 0.01)^2/((s^2 + 0.01)^2*(s + 1))", 0.1, 1 / (1 + 0.1j)),
        ("(1 + exp(-pi*s))/(s^2 + 1)", 1, math.pi / 2j),
        ("(1 - exp(-s))^2/s", 0, 0),
        ("(1 - exp(-s))/s^2", 0, math.inf),
        ("1/(s^2 + 0.01)", 0.1, math.inf),
        ("0", 1, 0),
        ({"A": [[0, 0], [0, -2]], "B": [0, 1], "C": [[1, 1]]}, 0, 0.5),
    ],
)
def test_zero_over_zero_is_a_limit_and_a_pole_is_not(model, frequency, value):
    assert dk.frequency_response(model, [frequency]).values[0] == pytest.approx(value)


def test_a_pole_of_one_entry_leaves_the_others_finite():
    found = dk.frequency_response(dk.DelaySystem(np.diag([0, -2]), B=np.eye(2), C=np.eye(2)), [0])
    assert found.values[0].tolist() == [[math.inf, 0], [0, 0.5]]


@pytest.mark.parametrize(
    ("text", "frequency", "degrees"),
    [
        ("1/(s^2 + 1e-4*s + 1)^4", 100, -720),
        ("(s^2 + 1e-7*s + 2)^2", 100, 360),
        ("(s^2 - 1e-7*s + 2)^2/(s^2 + 1e-7*s + 2)^2", 100, -720),
        ("(s - 1e-8)^2/(s + 1e8)^2", 1, -180),
        ("(exp(-s) - 0.9999)/(1 - 0.9999*exp(-s))", 5 * math.pi, -900),
        ("exp(-100*s)/s", 1e6, -90 - math.degrees(1e8)),
    ],
)
def test_the_phase_misses_no_turn(text, frequency, degrees):
    assert dk.frequency_response(text, [frequency]).phase[0] == pytest.approx(degrees, abs=0.01)


def test_the_peak_of_a_repeated_light_mode():
    assert dk.frequency_response("1/(s^2 + 1e-4*s + 1)^4", [1]).values[0] == pytest.approx(1e16)


def test_data_and_callables_are_not_called_checked():
    w = np.linspace(0.1, 10, 50)
    for plant in (dk.Receptance(w, 1 / (1 + 1j * w)), dk.Receptance(lambda s: 1 / (1 + s))):
        found = dk.frequency_response(plant * dk.TransferFunction(HOLD), [0, w[3]])
        assert (found.evidence, found.values[1]) == ("estimated", pytest.approx(hold(w[3]) / (1 + 1j * w[3])))
        assert found.values[0] == pytest.approx(0.1, rel=0.02)


def test_a_faulty_solve_is_replaced(monkeypatch):
    solve, factors = np.linalg.solve, iter([1.001])
    monkeypatch.setattr(np.linalg, "solve", lambda A, B: solve(A, B) * next(factors, 1))
    assert dk.frequency_response("1/(s + 1)", [1]).values[0] == pytest.approx(1 / (1 + 1j), rel=1e-12)
