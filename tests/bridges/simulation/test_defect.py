"""A response is "checked" only if it satisfies the equations."""

import numpy as np
import pytest

import delaykit as dk
from delaykit.numeric.simulation.integrator import Integrator
from delaykit.numeric.simulation.propagator import Propagator

MODELS = ["exp(-s)/(s^2 + s + 1)", "1/(1e-6*s + 1 + 0.5*exp(-s))", "1/(s*(1 + 0.5*exp(-s)) + 1)"]


@pytest.mark.parametrize("model", MODELS)
def test_a_sound_response_is_checked(model):
    assert dk.step(model, 5).evidence == "checked"


@pytest.mark.parametrize("model", MODELS)
def test_a_wrong_propagator_is_caught(model, monkeypatch):
    sound = Propagator.of
    monkeypatch.setattr(Propagator, "of", lambda A, B, step: sound(A * 1.001, B, step))
    with pytest.raises(dk.UndecidedError, match="fails the model's equations"):
        dk.step(model, 5)


def test_a_misread_delay_late_in_the_run_is_caught(monkeypatch):
    sound = Integrator._read

    def misread(self, t, length):
        fed, echoes, spanned = sound(self, t, length)
        return fed * (1.001 if t > 20 else 1), echoes, spanned

    monkeypatch.setattr(Integrator, "_read", misread)
    with pytest.raises(dk.UndecidedError, match="near t = 2"):
        dk.simulate("s + 1.5*exp(-s)", 40, history=1)


def test_a_model_too_large_to_step_is_refused():
    with pytest.raises(dk.LimitError, match="one step"):
        dk.simulate(dk.DelaySystem(A=[-np.eye(50) / 9] * 12, delays=list(range(1, 13))), 1, history=1)
