"""Each step that finds an answer is sabotaged in turn, and the step that confirms it must notice."""

import importlib

import numpy as np
import pytest
import scipy.sparse
from support import chain

import delaykit as dk
from delaykit.numeric.spectrum import regions, root_finder
from delaykit.numeric.spectrum.neutral import DifferencePart
from delaykit.numeric.spectrum.scalar_function import ScalarFunction

verdicts = importlib.import_module("delaykit.bridges.spectrum.stability")
series = importlib.import_module("delaykit.bridges.simulation.free_response")


def unstable_chain(masses):
    M, C, K, B = map(scipy.sparse.csr_array, chain(masses))
    return dk.feedback(dk.SecondOrder(M, C, K, B, sensors=B.T), dk.PID(kd=6, delay=0.5))


@pytest.mark.parametrize(
    ("model", "claimed"),
    [
        ("s + 2*exp(-s)", 0),
        ("s + 2*exp(-s)", 4),
        ("s + exp(-s)", 2),
        ("(s^2 - 1e-9*s + 1e6)*(s + exp(-s))", 0),
        (unstable_chain(3), 0),
        (unstable_chain(50), 0),
        (unstable_chain(700), 0),
    ],
)
def test_a_wrong_count_is_caught(monkeypatch, model, claimed):
    monkeypatch.setattr(verdicts, "count_unstable", lambda *_: (claimed, 0))
    with pytest.raises(dk.UndecidedError, match="a search finds"):
        dk.stability(model)


def test_a_bound_that_leaves_roots_out_is_caught(monkeypatch):
    monkeypatch.setattr(ScalarFunction, "extent", lambda *_: (0.5, 0.5))
    with pytest.raises(dk.UndecidedError, match="a search finds 2"):
        dk.stability("s + 2*exp(-s)")


def test_a_chain_that_is_not_there_is_caught(monkeypatch):
    monkeypatch.setattr(DifferencePart, "abscissa", 0.1)
    with pytest.raises(dk.UndecidedError, match="no root was found"):
        dk.stability("s*(1 + 0.6*exp(-s)) + 1")


def test_a_list_that_lacks_a_root_is_caught(monkeypatch):
    newton = root_finder.newton

    def forgetful(*arguments):
        found, errors = newton(*arguments)
        return found[np.abs(found) < 5], errors[np.abs(found) < 5]

    monkeypatch.setattr(root_finder, "newton", forgetful)
    monkeypatch.setattr(root_finder, "DEEPEST_SPLIT", 3)
    with pytest.raises(dk.UndecidedError, match="holds 4 roots"):
        dk.roots("s + exp(-s)", right_of=-2.5)


def test_a_count_that_lacks_a_root_is_caught(monkeypatch):
    monkeypatch.setattr(regions, "count_in", lambda *_: 0)
    with pytest.raises(dk.UndecidedError, match="holds 0 roots"):
        dk.roots("s + exp(-s)", right_of=-2.5)


def test_a_series_is_checked_only_if_it_follows_the_simulation(monkeypatch):
    assert dk.free_response("s + exp(-s)", 1).evidence == "checked"
    coefficients = series.series_coefficients
    monkeypatch.setattr(series, "series_coefficients", lambda *arguments: 1.01 * coefficients(*arguments))
    wrong = dk.free_response("s + exp(-s)", 1)
    assert (wrong.evidence, wrong.misfit) == ("estimated", pytest.approx(0.01, rel=0.01))
