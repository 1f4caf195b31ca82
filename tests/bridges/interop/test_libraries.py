import sys

import numpy as np
import pytest
import scipy.signal
import sympy
from sympy.physics import control as symbolic

import delaykit as dk

control = pytest.importorskip("control")
p = sympy.Symbol("p")
A, B, C, D = [[0, 1], [-2, -3]], [[0], [1]], [[4, 0]], [[0]]


@pytest.mark.parametrize(
    "plant",
    [
        control.tf([4], [1, 3, 2]),
        control.ss(A, B, C, D),
        scipy.signal.lti([4], [1, 3, 2]),
        scipy.signal.lti([], [-1, -2], 4),
        scipy.signal.lti(A, B, C, D),
        symbolic.TransferFunction(4, p**2 + 3 * p + 2, p),
        symbolic.Series(symbolic.TransferFunction(4, p + 1, p), symbolic.TransferFunction(1, p + 2, p)),
        symbolic.Feedback(symbolic.TransferFunction(4, p**2 + 3 * p, p), symbolic.TransferFunction(1, 2, p)),
        symbolic.StateSpace(*map(sympy.Matrix, (A, B, C, D))),
    ],
)
def test_other_libraries_models_are_accepted(plant):
    loop = dk.feedback(plant, dk.PID(kp=1, delay="tau"))
    assert dk.delay_margin(loop).value == pytest.approx(dk.delay_margin("s^2 + 3*s + 2 + 4*exp(-tau*s)").value)


def test_a_matrix_of_transfer_functions_shares_its_poles():
    plant = control.tf([[[1], [2]], [[3], [6]]], [[[1, -1], [1, -1]], [[1, -1], [1, -1]]])
    assert dk.roots(dk.feedback(plant)).values == pytest.approx([-6])


@pytest.mark.parametrize(
    "plant", [control.tf([1], [1, 0.5], 0.1), control.ss(A, B, C, D, True), scipy.signal.dlti([1], [1, 0.5])]
)
def test_discrete_time_is_refused_by_name(plant):
    with pytest.raises(dk.InputError, match="discrete-time"):
        dk.margins(plant)


@pytest.mark.parametrize(
    "model",
    [
        dk.feedback("exp(-s)/(s + 1)", dk.PID(kp=0.5) + dk.PID(ki=0.2, delay=0.3)),
        dk.feedback(dk.DelaySystem(A=A, B=B, input_delay=0.2), dk.PID(kp=[1, 1], delay=0.1)),
        dk.DelaySystem(A=[A, -0.1 * np.eye(2)], delays=[0, 1], B=B, D=[1, 0], input_delay=0.5),
    ],
)
def test_pade_exports_match_the_true_response_at_low_frequency(model):
    exported = model.to_control(pade=6)(0.7j, squeeze=False)
    np.testing.assert_allclose(exported, dk.frequency_response(model, [0.7]).values.reshape(exported.shape), atol=1e-9)


def test_a_wrong_pade_verdict_is_warned_of():
    loop = dk.TransferFunction("(100*s + 90)/(s^2 + 110*s)*exp(-2*s)")
    for model in (loop, dk.feedback(loop)):
        with pytest.warns(dk.DelayKitWarning, match="true delays it is unstable"):
            model.to_control(pade=1)
    with pytest.raises(dk.InputError, match="pade="):
        loop.to_control()


def test_a_missing_extra_names_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "control", None)
    with pytest.raises(dk.MissingExtraError, match=r'pip install "\.\[control\]"'):
        dk.to_control("1/s")


@pytest.mark.parametrize("gain", [1e-30, 1e-15, 1e20])
def test_zeros_poles_and_any_gain(gain):
    zpk = [-1e3, -2e3], [-1, -2 + 1j, -2 - 1j], gain
    found = dk.frequency_response(scipy.signal.ZerosPolesGain(*zpk), [1e4]).values
    np.testing.assert_allclose(found, scipy.signal.freqs_zpk(*zpk, [1e4])[1], rtol=1e-12)


@pytest.mark.parametrize("small", [1e-8, 1e-20])
@pytest.mark.parametrize("library", ["control", "sympy"])
def test_a_matrix_keeps_its_weak_entries(small, library):
    tops, bottoms = [[[1], [small, small]], [[small], [1]]], [[[1, 1], [1, 5, 6]], [[1, -4], [1e-6, 1]]]
    pairs = [list(zip(*rows, strict=True)) for rows in zip(tops, bottoms, strict=True)]
    entries = [[symbolic.TransferFunction.from_coeff_lists(*pair, p) for pair in row] for row in pairs]
    plant = control.tf(tops, bottoms) if library == "control" else symbolic.TransferFunctionMatrix(entries)
    expected = [[np.polyval(top, 3j) / np.polyval(bottom, 3j) for top, bottom in row] for row in pairs]
    np.testing.assert_allclose(dk.frequency_response(plant, [3]).values[0], expected, rtol=1e-9)
    assert dk.stability(plant).unstable_roots == 1


def test_poles_that_agree_only_to_rounding_are_shared():
    generator = np.random.default_rng(1)
    system = control.ss(*(generator.normal(size=shape) for shape in ((3, 3), (3, 2), (2, 3))), 0)
    assert np.sort_complex(dk.roots(control.tf(system), -100).values) == pytest.approx(np.sort_complex(system.poles()))


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        (scipy.signal.ZerosPolesGain([], [-1 + 1j, -2], 1), "conjugate"),
        (symbolic.TransferFunction(sympy.Symbol("s"), p + 1, p), "named s"),
    ],
)
def test_what_cannot_be_converted_is_refused(plant, words):
    with pytest.raises(dk.InputError, match=words):
        dk.stability(plant)


@pytest.mark.parametrize("model", ["2", "exp(-s)/(s + 2)", dk.DelaySystem(A=A, B=B, C=C, input_delay=0.1)])
def test_exports_are_continuous_whatever_the_default(model, monkeypatch):
    monkeypatch.setitem(control.config.defaults, "control.default_dt", True)
    assert dk.to_control(model, pade=2).isctime(strict=True)


@pytest.mark.parametrize(("delay", "order"), [(1, 200), (1e-8, 40), (1e8, 60)])
def test_an_export_too_large_for_polynomials_is_a_state_space(delay, order):
    exported = dk.to_control(f"exp(-{delay}*s)/({delay}*s + 1)", pade=order)
    assert exported(3j / delay) == pytest.approx(np.exp(-3j) / (1 + 3j))


@pytest.mark.parametrize(
    "model",
    [
        dk.feedback("4*hold(0.5)/(s + 1)"),
        dk.feedback(dk.DelaySystem(A=A, B=B, C=C) * dk.hold(0.3), dk.PID(kp=1, ki=0.2)),
        dk.feedback("[exp(-s)/s, exp(-2s)/s; exp(-3s)/s, exp(-5s)/s]", 0.1),
        dk.feedback("[1/(s-1), 1/(s-1); 1/(s-1), exp(1-s)/(s-1)]", [[3, 0], [0, 0]]),
        dk.Equations("x' = -2x - integral(exp(0.3r) cos(r) x(t - r), r, 0, 1) + u", inputs="u"),
    ],
)
def test_an_export_has_no_pole_from_a_hold_or_an_integral(model):
    exported = model.to_control(pade=6)
    assert exported.poles().real.max() == pytest.approx(dk.roots(model).abscissa, abs=1e-5)
    found = exported(0.4j, squeeze=False)
    np.testing.assert_allclose(found, dk.frequency_response(model, [0.4]).values.reshape(found.shape), atol=1e-6)


@pytest.mark.parametrize("library", ["control", "sympy"])
def test_a_library_matrix_takes_dead_times(library):
    entries = [[symbolic.TransferFunction(1, 5 * p + 1, p), symbolic.TransferFunction(2, p, p)]]
    plant = control.tf([[[1], [2]]], [[[5, 1], [1, 0]]])
    plant = plant if library == "control" else symbolic.TransferFunctionMatrix(entries)
    assert dk.TransferFunction(plant, delay=[[1, 3]]) == dk.TransferFunction("[exp(-s)/(5s + 1), 2exp(-3s)/s]")


def test_a_sympy_matrix_may_hold_names_and_delays():
    entry = symbolic.TransferFunction(sympy.Symbol("k") * sympy.exp(-p), p - 1, p)
    closed = dk.feedback(symbolic.TransferFunctionMatrix([[entry]] * 2), [[1, 1]])
    assert dk.characteristic(closed) == dk.QuasiPolynomial("s - 1 + 2*k*exp(-s)")
