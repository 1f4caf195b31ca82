"""Roots of models with a hold or a window, against mpmath on the function as it is written."""

import mpmath
import numpy as np
import pytest
import sympy

import delaykit as dk

WINDOWS = {
    "s + 2*(1 - exp(-s))/s = 0": 0,
    "s + 1 + 2*(1 - exp(1 - s))/(s - 1) = 0": 0,
    "s - 0.3 + (1 - exp(-s)*(1 + s))/s^2 = 0": 0,
    "s + 0.5 + s*(1 - exp(-s))/(s^2 + 4*pi^2) = 0": 0,
    "s + 6*(1 - exp(-s))/s = 0": 2,
}


@pytest.mark.parametrize(("text", "unstable"), WINDOWS.items())
def test_a_window_brings_no_false_root(text, unstable):
    model = dk.QuasiPolynomial(text)
    verdict = dk.stability(model)
    assert (verdict.unstable_roots, verdict.on_axis) == (unstable, 0)
    found = dk.roots(model, right_of=-1.2, digits=30, prove=True)
    assert found.evidence == "proved"
    assert found.count
    assert found.values == pytest.approx(dk.roots(model, right_of=-1.2).values)
    with mpmath.workdps(40):
        function = sympy.lambdify(dk.s, model.expr, "mpmath")
        assert max(abs(function(root)) for root in found.precise) < 1e-25


@pytest.mark.parametrize(("text", "order"), [("s - 1 + (1 - exp(-s))/s = 0", 1), ("s - 2 + 2*(1 - exp(-s))/s = 0", 2)])
def test_a_true_root_on_the_divisor_s_root_is_kept(text, order):
    assert dk.stability(text).on_axis == order
    found = dk.roots(text, right_of=-0.5, prove=True)
    assert (found.values.tolist(), found.multiplicities.tolist()) == ([0], [order])


@pytest.mark.parametrize("offset", ["1e-8", "-1e-8", "1e-20", "-1e-20"])
def test_a_root_beside_the_divisor_s_root_is_on_its_own_side(offset):
    text = f"s - 1 - ({offset}) + (1 - exp(-s))/s = 0"
    assert dk.stability(text).stable == (float(offset) < 0)
    assert dk.roots(text, right_of=-0.5).values == pytest.approx([2 * float(offset)], rel=1e-6, abs=0)


@pytest.mark.parametrize("gain", [3, -0.5, -1])
def test_lambert_leaves_out_the_branch_of_a_hold(gain):
    # s + K - K exp(-s) = 0
    found = dk.roots(dk.feedback(f"{gain}*hold(1)"), right_of=-3.5, method="lambert")
    every = [complex(mpmath.lambertw(gain * mpmath.exp(gain), k)) - gain for k in range(-30, 31)]
    expected = [root for root in sorted(every, key=abs)[1:] if root.real > -3.5]
    assert np.sort_complex(found.values.round(6)) == pytest.approx(np.sort_complex(np.round(expected, 6)))
    with pytest.raises(dk.InputError, match="a root that the model lacks"):
        dk.lambert(dk.feedback("K*hold(T)"))


def test_a_hold_around_a_callable_plant_has_no_mode():
    controller = dk.TransferFunction("0.3*hold(0.5)^2")
    plant = dk.Receptance(lambda s: 1 / (s**2 + s + 4))
    found = dk.roots(dk.feedback(plant, controller), right_of=-2)
    assert found.values == pytest.approx(dk.roots(dk.feedback("1/(s^2 + s + 4)", controller), right_of=-2).values)
    assert dk.stability(dk.feedback(plant, controller)).stable


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("delay", [0, 1e-7, 0.1])
def test_a_laplacian_in_floats_keeps_its_other_roots(unit, delay):
    incidence = np.diff(np.eye(5), axis=0)
    L = incidence.T @ np.diag(np.random.default_rng(0).uniform(0.1, 3, 4)) @ incidence
    model = dk.deflate(dk.DelaySystem([0 * L, -L * unit], [0, delay / unit]))
    slowest = np.linalg.eigvalsh(L)[1]
    expected = complex(mpmath.lambertw(-slowest * delay)).real / delay if delay else -slowest
    assert dk.stability(model).stable
    assert dk.roots(model, right_of=-unit).abscissa == pytest.approx(expected * unit, rel=1e-9, abs=0)


def test_a_kernel_whose_far_end_underflows():
    model = dk.Equations("x' = -x - 1600*integral(exp(-800*r)*x(t - r), r, 0, 1)")
    assert dk.stability(model).stable
    assert dk.roots(model, right_of=-200).values == pytest.approx([np.roots([1, 801, 2400]).max()])
    with pytest.raises(dk.UndecidedError, match="only for roots right of -200"):
        dk.roots(model, right_of=-900)


def test_the_sensitivity_of_a_root_on_the_root_of_a_hold():
    # s + 1 + K (T - T^2 s / 2) = 0
    found = dk.roots(dk.feedback("K*hold(T)/(s + 1)").with_values(K=-2, T=0.5), right_of=-0.5)
    slopes = [found.sensitivity(parameter)[0] for parameter in ("K", "T", 0.5)]
    assert slopes == pytest.approx([-0.5 / 1.25, 2 / 1.25, 2 / 1.25])
