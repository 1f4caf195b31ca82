import json
import math

import numpy as np
import pytest
from support import ROOT, collocation_roots

import delaykit as dk
from delaykit.numeric.design import inequalities as lmi

BENCHMARK = {"A": [[[-2, 0], [0, -0.9]], [[-1, 0], [-1, -1]]], "delays": [0, "tau"]}
EXAMPLES = {1: (0.1, 0.2, 0.3, [1, 0, 0], 0.85), 2: (0.3, 0.2, 0.8, [1, 0], 0.28), 3: (0.5, 0.1, 0.8, [0, 2], 0.22)}


def gontijo(number):
    return dk.load(ROOT / f"examples/models/gontijo_{number}.toml")


def first_order(plant, controller):
    """A, B and K of x' = A x + B K x(t - d), for the state [z; z'; integral of the coordinates that ki uses]."""
    size, used = len(plant.M), np.flatnonzero(controller.ki.any(axis=0))
    A = np.zeros((2 * size + len(used),) * 2)
    A[:size, size : 2 * size], A[2 * size :, :size] = np.eye(size), np.eye(size)[used]
    A[size : 2 * size, : 2 * size] = -np.linalg.solve(plant.M, np.hstack([plant.K, plant.C]))
    B = np.pad(np.linalg.solve(plant.M, plant.B), ((size, len(used)), (0, 0)))
    return A, B, -np.hstack([controller.kp, controller.kd, controller.ki[:, used]])


def worst_abscissa(plant, result):
    A, B, K = first_order(plant, result.controller)
    delays = np.linspace(result.delay - result.variation, result.delay + result.variation, 4)
    return max(collocation_roots([A, B @ K], [0, delay], 14)[0].real for delay in delays)


@pytest.mark.parametrize("number", EXAMPLES)
def test_the_papers_settings_have_a_certificate_of_theorem_1(number):
    tau, delta, alpha, integrate, _ = EXAMPLES[number]
    plant, mu = gontijo(number), tau / 2
    result = dk.design.lmi_pid(plant, tau, mu, delta, integrate, alpha)
    A, B, K = first_order(plant, result.controller)
    P, Q, S, R1, R2, R3, Z, F, X = (
        result.certificate.matrices[n] for n in ("P", "Q", "S", "R1", "R2", "R3", "Z", "F", "X")
    )
    e1, e2, BX, zero = math.exp(-2 * delta * tau) / tau, math.exp(-2 * delta * (tau + mu)), (B @ X).T, 0 * A
    lower = np.block(
        [
            [2 * delta * P + Q + Q.T + tau * R1 - e1 * R3 + S + e2 * (A @ F.T + F @ A.T), zero, zero, zero, zero],
            [
                P + tau * R2 - e2 * (F - alpha * A @ F.T),
                tau * R3 + 2 * mu * Z - e2 * alpha * (F + F.T),
                zero,
                zero,
                zero,
            ],
            [e1 * R3 - Q.T + e2 * BX, e2 * alpha * BX, -e1 * (R3 + tau * S), zero, zero],
            [2 * delta * Q.T - e1 * R2.T, Q.T, e1 * R2.T, -e1 * R1, zero],
            [mu * BX, alpha * mu * BX, zero, zero, -mu / e2 * Z],
        ]
    )
    for matrix in (-lower, np.block([[P, Q], [Q.T, e1 * S]]), np.block([[R1, R2.T], [R2, R3]])):
        assert np.linalg.eigvalsh(matrix, "L")[0] > 0
    np.testing.assert_allclose(K @ F.T, X, atol=1e-9)
    assert worst_abscissa(plant, result) <= -delta
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("number", [2, *(pytest.param(number, marks=pytest.mark.slow) for number in (1, 3))])
def test_the_search_certifies_a_faster_decay(number):
    tau, _, _, integrate, wanted = EXAMPLES[number]
    result = dk.design.lmi_pid(gontijo(number), tau, tau / 2, integrate=integrate)
    assert -worst_abscissa(gontijo(number), result) >= result.decay >= wanted


def test_si_units_give_the_decay_of_the_scaled_plant():
    unit = dk.design.lmi_pid(dk.SecondOrder(1, 0.02, 1, 1), 0.2, 0.05, integrate=[0])
    stiff = dk.design.lmi_pid(dk.SecondOrder(1, 20, 1e6, 1), 0.2e-3, 0.05e-3, integrate=[0])
    heavy = dk.design.lmi_pid(dk.SecondOrder(1e6, 2e4, 1e6, 1e-3), 0.2, 0.05, integrate=[0])
    assert (stiff.decay / 1000, heavy.decay) == pytest.approx((unit.decay, unit.decay), rel=0.02)


def test_one_controller_serves_every_vertex_within_a_gain_bound():
    plants = [dk.SecondOrder(1, 0.1, stiffness, 1) for stiffness in (2, 4)]
    free, bounded = (dk.design.lmi_pid(plants, 0.1, 0.02, integrate=[0], max_gain=bound) for bound in (None, 1))
    assert np.linalg.norm(first_order(plants[0], bounded.controller)[2], 2) <= 1
    assert 0.05 < bounded.decay < free.decay
    for plant in plants:
        assert worst_abscissa(plant, bounded) <= -bounded.decay


def test_a_plain_state_space_without_variation():
    result = dk.design.lmi_pid(dk.DelaySystem(A=0.5, B=1), 0.4, decay=0.5)
    assert collocation_roots([[[0.5]], -result.controller.kp], [0, 0.4])[0].real <= -0.5


def test_a_solver_that_claims_success_is_not_believed(monkeypatch):
    def claim(problem, **_):
        for variable in problem.variables():
            variable.value = np.ones(variable.shape)

    monkeypatch.setattr("cvxpy.Problem.solve", claim)
    with pytest.raises(dk.UndecidedError):
        lmi.Lmi(lambda v, *_: [v["P"], -v["P"]], {"P": 1}, {}, []).attempt({})


def test_an_impossible_decay_reports_the_best():
    with pytest.raises(dk.DesignError, match="best that was reached") as caught:
        dk.design.lmi_pid(dk.DelaySystem(A=0, B=1), 1, decay=2)
    assert 0.3 < caught.value.best.decay <= 1  # no gain does better than the double root at -1


@pytest.mark.parametrize(
    ("plant", "options", "words"),
    [
        ({"A": [[1, 0], [0, -1]], "B": [0, 1]}, {}, "uncontrollable mode at 1"),
        (gontijo(2), {"variation": 0.2}, "exceeds the delay"),
        (gontijo(2), {"integrate": np.eye(2)}, "2 integrators cannot"),
        (gontijo(2), {"integrate": [5]}, "indices"),
        ({"A": [[0, 1], [-1, 0]], "B": [0, 1]}, {"integrate": [1]}, "integrator is uncontrollable"),
        ([gontijo(1), gontijo(2)], {}, "one size"),
    ],
)
def test_bad_requests(plant, options, words):
    with pytest.raises(dk.InputError, match=words):
        dk.design.lmi_pid(plant, 0.1, **options)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        *(({"order": order}, value) for order, value in enumerate((4.4721, 6.0593, 6.1689, 6.1725, 6.17257))),
        *(({"rate": rate}, value) for rate, value in ((0.1, 3.6582), (0.5, 2.3373), (0.8, 1.9345), (math.inf, 1.8681))),
    ],
)
def test_the_reference_bounds(options, expected):
    result = dk.lmi_delay_bound(BENCHMARK, **options)
    assert result.value == pytest.approx(expected, abs=1e-4)
    assert result.value < math.acos(-0.9) / 0.19**0.5 == pytest.approx(result.exact_margin)
    assert result.certificate.margin > 0


def test_bounds_at_the_extremes():
    assert dk.lmi_delay_bound("s + 2 + exp(-tau*s)").value == math.inf
    assert dk.lmi_delay_bound("s - 1 + 0.5*exp(-tau*s)").value == 0
    assert 1 < dk.lmi_delay_bound("s + 2 + 1.9*exp(-tau*s)", rate=0.9).value < math.inf
    assert dk.lmi_delay_bound("s + 1e6*exp(-2*tau*s)", 3).value == pytest.approx(math.pi / 4e6, rel=1e-4)
    with pytest.raises(dk.InputError, match="retarded"):
        dk.lmi_delay_bound("s + 1 + 0.5*s*exp(-tau*s)")
