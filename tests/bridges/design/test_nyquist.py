import json

import mpmath
import numpy as np
import pytest
from support import ROOT, chain, collocation_roots

import delaykit as dk

THREE_MASSES = dk.load(ROOT / "examples/models/zhang.toml").plant
ONE = dk.SecondOrder(1, 0.01, 5, 1)
TWO = dk.SecondOrder(THREE_MASSES.M, THREE_MASSES.C, THREE_MASSES.K, [1, 0, 0])


def independently(plant, result, delay):
    """The abscissa by collocation, and the sensitivity peak on a dense grid."""
    kp, kd, size = result.controller.kp, result.controller.kd, len(plant.M)
    A0, A1 = np.eye(2 * size, k=size), np.zeros((2 * size, 2 * size))
    A0[size:], A1[size:] = (
        -np.linalg.solve(plant.M, part) for part in (np.hstack([plant.K, plant.C]), plant.B @ np.hstack([kp, kd]))
    )
    s = 1j * np.geomspace(1e-3, 300, 60_000)[:, None, None]
    L = (kp + kd * s) * np.exp(-delay * s) @ np.linalg.solve(plant.M * s**2 + plant.C * s + plant.K, plant.B[None])
    # The fastest decay puts several roots close together, where eigenvalues in floats lose most of their digits.
    with mpmath.workdps(40):
        M, C, K, P, D = (mpmath.matrix(x.tolist()) for x in (plant.M, plant.C, plant.K, plant.B @ kp, plant.B @ kd))
        start = complex(collocation_roots([A0, A1], [0, delay], 24)[0])
        root = mpmath.findroot(
            lambda s: mpmath.det(M * s**2 + C * s + K + (P + D * s) * mpmath.exp(-delay * s)),
            (start, start + 1e-6j),
            tol=1e-24,
            maxsteps=200,
        )
    return float(root.real), 1 / np.linalg.svd(np.eye(len(kp)) + L, compute_uv=False).min()


@pytest.mark.parametrize(
    ("plant", "delay", "ms", "wanted"),
    [
        (ONE, 0.1, 1.66, -5.5),
        (TWO, 0.7, 2, -0.35),
        pytest.param(dk.SecondOrder(*chain(10)), 0.5, 1.66, -0.1, marks=pytest.mark.slow),  # the open loop has -0.058
        (dk.load(ROOT / "examples/models/gontijo_1.toml"), 0.1, 2, -0.5),  # unstable in open loop
        # two inputs, no damping
        pytest.param(dk.SecondOrder(np.eye(2), 0, [[2, -1], [-1, 1]], np.eye(2)), 0.2, 1.8, -1, marks=pytest.mark.slow),
    ],
)
def test_the_fastest_decay_within_the_peak(plant, delay, ms, wanted):
    result = dk.design.nyquist(plant, delay, ms)
    abscissa, peak = independently(plant, result, delay)
    assert abscissa <= wanted
    assert result.abscissa == pytest.approx(abscissa, abs=2e-3)
    assert peak <= result.ms * (1 + 1e-7)
    assert result.ms == pytest.approx(peak, rel=1e-3)
    assert result.ms <= ms
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(("plant", "delay", "ms"), [(ONE, 0.1, 1.66), (TWO, 0.7, 2)])
def test_the_tangent_design_touches_the_circle_on_the_real_axis(plant, delay, ms):
    result = dk.design.nyquist(plant, delay, ms, "tangent")
    abscissa, peak = independently(plant, result, delay)
    assert abscissa < dk.roots(plant).abscissa
    assert (peak, result.margins.gain_margin) == pytest.approx((ms, ms / (ms - 1)), rel=0.01)


def test_the_same_seed_gives_the_same_gains():
    first, again, other = (dk.design.nyquist(ONE, 0.1, 1.66, seed=seed).controller for seed in (3, 3, 4))
    assert first == again != other


def test_samples_or_a_callable_serve_as_well_as_matrices():
    def H(s):
        return 1 / (s**2 + 0.2 * s + 5)

    w = np.geomspace(0.02, 400, 1500)
    expected = dk.design.nyquist(dk.SecondOrder(1, 0.2, 5, 1), 0.1, 1.5).abscissa
    for plant in (dk.Receptance(w, H(1j * w)), dk.Receptance(H)):
        result = dk.design.nyquist(plant, 0.1, 1.5)
        assert (result.abscissa, result.evidence) == (pytest.approx(expected, rel=0.01), "estimated")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((ONE, 0.1, 1), "must exceed 1"),
        ((ONE, -1, 2), "negative"),
        ((ONE, 0.1, 2, "fast"), "unknown objective"),
        (({"A": [[1, 0], [0, -1]], "B": [0, 1]}, 0.1, 2), "uncontrollable mode at 1"),
        (("1/(s - 1)", 0.8, 1.2), "least peak reached"),
        (("1/(s - 1)", 3, 2), "no stabilising gains"),
    ],
)
def test_bad_requests(arguments, words):
    with pytest.raises(dk.DelayKitError, match=words):
        dk.design.nyquist(*arguments)


@pytest.mark.parametrize("seed", range(4))
def test_one_gain_reaches_the_double_root(seed):
    # 5 s + 1 + k exp(-s) decays fastest at its double root -1.2, where k = 5 exp(-1.2) and Ms is only 1.26.
    result = dk.design.nyquist("1/(5*s + 1)", 1, 1.4, seed=seed)
    assert (result.controller.kp.item(), result.abscissa) == pytest.approx((5 * np.exp(-1.2), -1.2), rel=5e-3)


@pytest.mark.parametrize("plant", ["exp(-0.75*s)/(5*s + 1)", dk.DelaySystem(A=-0.2, B=0.2, input_delay=0.75)])
def test_a_plants_own_dead_time_adds_to_the_delay(plant):
    result = dk.design.nyquist(plant, 0.25, 1.4)
    assert dk.roots(dk.feedback(plant, result.controller)).abscissa == pytest.approx(-1.2, rel=5e-3)


def test_an_undamped_mode_on_the_grid_hides_no_peak():
    found = dk.design.nyquist("1/(s^2 + 1)", 0.2, 1.6)
    assert 1.59 < found.ms <= 1.6
