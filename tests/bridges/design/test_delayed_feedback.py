import json
import math

import numpy as np
import pytest
import sympy

import delaykit as dk

pytestmark = pytest.mark.filterwarnings("ignore::delaykit.DelayKitWarning")
SCALAR = dk.DelaySystem(A=-0.05, B=1)
ONE_MASS = dk.SecondOrder(1, 0.1, 1, 1)
TWO_MASSES = dk.SecondOrder(np.eye(2), [[0.2, -0.1], [-0.1, 0.1]], [[2, -1], [-1, 1]], [1, 0])
design = dk.design.delayed_feedback


@pytest.mark.parametrize(
    ("g", "f", "by_a", "by_b"),
    [(0, 1.95, 1, -1.95), (1, 3.95, 0.5, -0.975), (5, 11.95, 1 / 6, -0.325), (10, 21.95, 1 / 11, -0.17727)],
)
def test_tables_1_and_2(g, f, by_a, by_b):
    result = design(SCALAR, [-2], g, h=0.1)
    assert (result.F.item(), result.sensitivity.A.item(), result.sensitivity.B.item()) == pytest.approx(
        (f, by_a, by_b), rel=1e-4
    )
    assert result.controller == dk.PID(kp=f + 10 * g) + dk.PID(kp=-10 * g, delay=0.1)
    json.dumps(result.to_dict(), allow_nan=False)


def test_tables_5_to_7():
    position = design(ONE_MASS, [-2, -2], h=0.1, position_only=True)
    assert (20 * math.log10(position.margins.gain_margin), position.margins.phase_margin) == pytest.approx(
        (21.744, 69.457), abs=1e-3
    )
    assert position.abscissa == pytest.approx(-1.37745, abs=1e-5)
    assert design(ONE_MASS, [-2, -2], [0, 1], h=0.1).margins.phase_margin == pytest.approx(97.925, abs=1e-3)
    result = design(TWO_MASSES, [-2, -2, -2.5, -2.5], [0, 0, 1, 0], h=0.1)
    np.testing.assert_allclose(np.vstack([result.K, result.F]), [[23, 1, 8.7, 33.7], [48, 1, 17.6, 67.3]], atol=0.05)
    assert result.margins.phase_margin == pytest.approx(79.949, abs=0.05)


def test_the_three_controllers():
    comparison = design(ONE_MASS, [-2, -2], [0, 1], h=0.1).compare()
    assert [found.phase_margin for found in comparison.margins.values()] == pytest.approx(
        [81.1, math.inf, 97.925], abs=0.05
    )
    for name in ("state feedback", "derivative feedback"):
        response = comparison.responses[name]
        np.testing.assert_allclose(response.y[0], (1 + 2 * response.t) * np.exp(-2 * response.t), atol=1e-9)


def test_the_largest_delay_for_a_phase_margin():
    assert design(ONE_MASS, [-2, -2], [0, 1], phase_margin=97.925).h == pytest.approx(0.1, rel=1e-4)
    with pytest.raises(dk.DesignError, match=r"the best is 81\.\d"):
        design(ONE_MASS, [-2, -2], position_only=True, phase_margin=85)


@pytest.mark.parametrize("poles", [[-1, -1, -2 + 1j, -2 - 1j], [-2, -2, -2, -2]])
def test_several_inputs(poles):
    plant = dk.SecondOrder(TWO_MASSES.M, TWO_MASSES.C, TWO_MASSES.K, np.eye(2))
    result = design(plant, poles, [[0, 0, 0.5, 0], [0, 0, 0, 0.5]], h=0.01)
    A, B = np.block([[np.zeros((2, 2)), np.eye(2)], [-plant.K, -plant.C]]), np.eye(4)[:, 2:]
    np.testing.assert_allclose(
        np.poly(np.linalg.solve(np.eye(4) + B @ result.G, A - B @ result.F)), np.poly(poles), rtol=1e-8
    )
    assert result.abscissa < 0
    assert len(result.margins.channels) == 2


def test_sensitivities_match_differences_and_symbols():
    A, B, F, G = np.array([[0, 1], [-1, -0.1]]), np.array([[0.2], [1]]), np.array([[7, 3]]), np.array([[0.1, 1]])
    result, step = dk.design.eigenvalue_sensitivity({"A": A, "B": B}, F, G), 1e-7
    for dA, dB in ((np.diag([0, step]), 0 * B), (0 * A, np.array([[step], [0]]))):
        moved = np.linalg.eigvals(np.linalg.solve(np.eye(2) + (B + dB) @ G, A + dA - (B + dB) @ F))
        predicted = result.poles[0] + np.sum(result.A[0] * dA) + np.sum(result.B[0] * dB)
        assert np.abs(moved - predicted).min() < 1e-12
    formula = dk.design.eigenvalue_sensitivity({"A": A, "B": B}, F, [0.1, "g"])
    values = {dk.symbol("g"): 1, formula.poles[0]: result.poles[0]}
    np.testing.assert_allclose(np.array(formula.B[0].subs(values), complex), result.B[0])
    a, b, f, g = map(dk.symbol, "abfg")
    assert (
        sympy.cancel(
            dk.design.eigenvalue_sensitivity({"A": "a", "B": "b"}, "f", "g").B[0][0] + (f + a * g) / (1 + b * g) ** 2
        )
        == 0
    )


def test_fragile_derivative_feedback_is_warned_of():
    with pytest.warns(dk.DelayKitWarning, match="fragile"):
        assert design(SCALAR, [-2], 5, h=0.1).fragile
    assert not design(SCALAR, [-2], 0.5, h=0.1).fragile


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((SCALAR, [-2], -1, 0.1), "singular"),
        ((ONE_MASS, [-2], [0, 1]), "needs 2 poles"),
        ((ONE_MASS, [-2, -1 + 1j], [0, 1]), "conjugate"),
        ((ONE_MASS, [-2, -2], [0, 1, 2]), "1 x 2"),
        ((ONE_MASS, [-2, -2], [8, 0], 2), "not give a stable loop"),
        (({"A": [[1, 0], [0, -1]], "B": [0, 1]}, [-2, -2], [0, 1]), "uncontrollable mode at 1"),
    ],
)
def test_bad_requests(arguments, words):
    with pytest.raises(dk.DelayKitError, match=words):
        design(*arguments)
