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
