import json
import math

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import sympy
from support import ROOT, cases, chain, collocation_roots, public_data

import delaykit as dk

ZHANG = dk.load(ROOT / "examples/models/zhang.toml")


def assert_same_roots(found, expected, tolerance=1e-9):
    assert len(found) == len(expected)
    for root in expected:
        assert np.abs(found - root).min() <= tolerance * max(1, abs(root))


def check_case(case, **options):
    result = dk.roots(dk.load(case["model"]), case.get("right_of"), case.get("region"), **options)
    assert result.count == case["count"]
    if "upper_half" in case:
        np.testing.assert_allclose(result.values[result.values.imag >= 0], np.array(case["upper_half"]) @ [1, 1j], 1e-9)
    if "multiplicities" in case:
        assert list(result.multiplicities) == case["multiplicities"]
    json.dumps(result.to_dict(), allow_nan=False)
    return result


@pytest.mark.parametrize("method", ["auto", "receptance"])
@pytest.mark.parametrize("case", cases("roots"))
def test_case_file(case, method):
    check_case(case, method=method)


@pytest.mark.parametrize("case", cases("roots"))
def test_case_file_is_proved(case):
    assert check_case(case, prove=True).evidence == "proved"


@pytest.mark.parametrize("seed", range(30))
def test_scalar_roots_are_the_branches_of_lambert_w(seed):
    a, b, h = np.random.default_rng(seed).uniform([-3, -5, 0.1], [3, 5, 3])
    every = np.array([complex(mpmath.lambertw(-b * h * mpmath.exp(a * h), k)) / h - a for k in range(-400, 400)])
    line = np.sort(every.real)[-15] - 1e-3
    model = dk.DelaySystem(A=[-a, -b], delays=[0, h])
    for method in ("auto", "lambert"):
        assert_same_roots(dk.roots(model, right_of=line, method=method).values, every[every.real > line])
    assert dk.roots(model).abscissa == pytest.approx(every.real.max(), rel=1e-11)


@pytest.mark.parametrize("seed", range(20))
def test_roots_match_the_counts_of_the_delay_margin(seed):
    generator = np.random.default_rng(seed)
    model = dk.DelaySystem(A=generator.integers(-9, 10, (2, 3, 3)) / 4, delays=[0, "tau"])
    margin = dk.delay_margin(model)
    for delay in generator.uniform(0.01, 6, 3):
        found = dk.roots(model.subs(tau=delay), right_of=0)
        assert found.multiplicities[found.values.real > 0].sum() == margin.unstable_roots(delay)
        assert dk.stability(model.subs(tau=delay)).unstable_roots == margin.unstable_roots(delay)


@pytest.mark.parametrize("seed", range(8))
def test_incommensurate_delays_match_collocation(seed):
    matrices, delays = np.random.default_rng(seed).normal(size=(3, 4, 4)), [0, 1 / math.e, math.sqrt(0.5)]
    result = dk.roots(dk.DelaySystem(A=matrices, delays=delays))
    reference = collocation_roots(matrices, delays)
    assert_same_roots(result.values, reference[reference.real > result.region[0]], 1e-8)


@pytest.mark.parametrize("speed", [1e-6, 1e6])
def test_the_time_unit_does_not_matter(speed):
    scaled = dk.roots(f"s^2 + {4 * speed**2} + {speed}*s*exp(-s/{speed})", right_of=-3 * speed)
    assert_same_roots(scaled.values / speed, dk.roots("s^2 + 4 + s*exp(-s)", right_of=-3).values)


def test_close_roots_stay_distinct():
    # Beside the branch point the roots are -1 +- sqrt(2 epsilon).
    result = dk.roots("s + (1 - 2e-20)*exp(-1 - s)", region=(-2, 0, -1, 1))
    assert list(result.multiplicities) == [1, 1]
    np.testing.assert_allclose(result.values + 1, [2e-10, -2e-10], rtol=1e-5)


def test_repeated_factors_and_identical_subsystems_give_multiple_roots():
    single = dk.roots("s + exp(-s)", right_of=-3).values
    for model, order in (("(s + exp(-s))^4", 4), (dk.DelaySystem(A=-np.eye(3), delays=1), 3)):
        result = dk.roots(model, right_of=-3)
        assert_same_roots(result.values, single, 1e-12)
        assert set(result.multiplicities) == {order}


def test_multiple_roots_of_a_model_too_large_for_exact_help():
    diagonal = np.r_[1, 1, np.linspace(30, 40, 48)]
    model = dk.DelaySystem(A=[np.diag(1 - diagonal), -np.diag(diagonal == 1).astype(float)], delays=[0, 1])
    result = dk.roots(model, right_of=-1)
    assert_same_roots(result.values, dk.roots("s + exp(-s)", right_of=-1).values)
    assert list(result.multiplicities) == [2, 2]


def test_a_root_on_the_edge_is_inside():
    model = "(s + 1)*(s^2 + 4)*(s + 3 + exp(-s))"
    assert_same_roots(dk.roots(model, region=(-1, 0, 0, 2)).values, [2j, -1])
    assert_same_roots(dk.roots(model, right_of=0).values, [2j, -2j])
    assert_same_roots(dk.roots(model, region=(-0.5, 1, -3, -1), prove=True).values, [-2j])


def test_digits_are_right_at_simple_and_multiple_roots():
    before = mpmath.mp.prec
    simple, double = dk.roots("s + exp(-s)", right_of=-1, digits=100), dk.roots("s + exp(-1 - s)", -2, digits=100)
    assert mpmath.mp.prec == before
    with mpmath.workdps(120):
        assert abs(simple.precise[0] - mpmath.lambertw(-1)) < mpmath.mpf(10) ** -100
        assert abs(double.precise[0] + 1) < mpmath.mpf(10) ** -100


def test_neutral_chains():
    model = "s + 1 + (0.5*s + 1)*exp(-2*s)"
    result = dk.roots(model)
    assert result.asymptotes == pytest.approx([math.log(0.5) / 2])
    assert result.strongly_stable
    with pytest.raises(dk.InputError, match=r"infinitely many.*region="):
        dk.roots(model, right_of=-1)
    assert dk.roots("s + 1 + 0.5*s*exp(-s)").abscissa == pytest.approx(
        dk.roots("s + 1 + 0.5*s*exp(-s)", -0.69).abscissa
    )
    assert dk.roots("s + 5 + 0.5*s*exp(-s)").abscissa == pytest.approx(math.log(0.5), abs=2e-3)


@pytest.mark.parametrize(
    ("model", "stable", "unstable", "on_axis", "strong"),
    [
        ("s + exp(-pi/2*s)", False, 0, 2, True),
        ("s + 1 - exp(-s)", False, 0, 1, True),
        ("s^2 - 2*s + 2 - 2*exp(-s)", False, 0, 3, True),
        ("(s^2 + 1)^2*(s - 1)", False, 1, 4, True),
        ("s^2 + 1e-13*s + 1", True, 0, 0, True),
        ("s^2 - 1e-13*s + 1", False, 2, 0, True),
        ("s + 1e6 + 5e5*exp(-10*s)", True, 0, 0, True),
        ("s + 1 + 2*s*exp(-s)", False, math.inf, 0, False),
        ("s + 1 + s*exp(-s)", False, None, 0, False),
        ("(s + 1)*(1 - 0.75*exp(-s) + 0.5*exp(-2*s))", True, 0, 0, False),
        ("(s + 1)*(1 - 0.75*exp(-s) + 0.5*exp(-sqrt(5)*s))", False, math.inf, 0, False),
        ({"A": [[[-1, 0], [0, -1]], 0], "delays": [0, 1], "neutral": [0, [[0.6, 0.6], [-0.6, 0.6]]]}, True, 0, 0, True),
        ({"M": np.eye(2), "C": np.diag([1, 0]), "K": np.diag([1, 4])}, False, 0, 2, True),
        ("5", True, 0, 0, True),
    ],
)
def test_verdicts(model, stable, unstable, on_axis, strong):
    result = dk.stability(model)
    assert (result.stable, result.unstable_roots, result.on_axis) == (stable, unstable, on_axis)
    assert result.strongly_stable == strong


@pytest.mark.parametrize("options", [{"right_of": -30}, {"right_of": -1e4}, {"region": (-50, 1, 0, 1e9)}])
def test_too_many_roots_are_refused_with_an_estimate(options):
    with pytest.raises(dk.LimitError, match="about"):
        dk.roots("s + exp(-s)", **options)


def test_far_left_regions_do_not_overflow():
    assert dk.roots("s + exp(-30*s)", region=(-100, -50, -5, 5)).count == 0
    assert dk.roots(ZHANG, region=(-200, 5, -15, 15)).count >= 10


def test_lambert_formulas():
    result = dk.roots("s + exp(-1)*exp(-s)", region=(-2, 1, -1, 1), method="lambert")
    assert (result.exact, list(result.multiplicities)) == ((-1,), [2])
    stiff = dk.roots("s + 2000 + exp(-s)", region=(-10, 0, 0, 20), method="lambert")
    assert stiff.count == 3
    for root, formula in zip(stiff.values, stiff.exact, strict=True):
        assert abs(root + 2000 + np.exp(-root)) < 1e-9
        assert complex(sympy.N(formula, 20)) == pytest.approx(root)


@pytest.mark.parametrize("method", ["auto", "lambert"])
def test_ulsoys_tables(method):
    def rightmost(A0, A1, h):
        return dk.roots(dk.DelaySystem(A=[A0, A1], delays=[0, h]), right_of=-5, method=method).values

    for g, row in {
        1: (-1.9900, -1.9508, -1.9034),
        5: (-1.9835, -1.9206, -1.8484),
        10: (-1.9820, -1.9140, -1.8368),
    }.items():
        for h, expected in zip((0.01, 0.05, 0.1), row, strict=True):
            assert rightmost(-2 - 2 * g - g / h, g / h, h)[0] == pytest.approx(expected, abs=1e-4)
    table_5 = {
        1e-4: (-1.97246, -2.02832),
        1e-3: (-1.91539, -2.09243),
        0.01: (-1.75431, -2.32608),
        0.05: (-1.51946, -2.94159),
    }
    for h, expected in table_5.items():
        assert rightmost([[0, 1], [-4 - 3.9 / h, -0.1]], [[0, 0], [3.9 / h, 0]], h) == pytest.approx(expected, abs=1e-5)
    assert rightmost([[0, 1], [-8, -18]], [[0, 0], [0, 10]], 0.1)[0] == pytest.approx(-1.86132 + 0.40603j, abs=1e-5)
    A0 = [[0, 0, 1, 0], [0, 0, 0, 1], [-50, 0, -27.8, -67.2], [1, -1, 0.1, -0.1]]
    expected = [-1.54881 + 0.36546j, -2.41972 + 1.47279j]
    assert rightmost(A0, np.diag([0, 0, 10, 0]), 0.1)[::2] == pytest.approx(expected, abs=1e-5)


def test_matrix_lambert_branches_solve_equation_15():
    A, Ad = np.array([[-1, -3], [2, -5]]), np.array([[1.66, -0.697], [0.93, -0.33]])
    result = dk.roots(dk.DelaySystem(A=[A, Ad], delays=[0, 1]), right_of=-2.2, method="lambert")
    assert result.branches
    for branch in result.branches:
        W = branch.S - A
        np.testing.assert_allclose(W @ scipy.linalg.expm(W + A), Ad, atol=1e-8)
        np.testing.assert_allclose(W @ scipy.linalg.expm(W), Ad @ branch.Q, atol=1e-6)


def test_the_series_matches_the_method_of_steps():
    t = np.array([2.0, 2.5, 3.0])
    by_steps = 1 - t + (t - 1) ** 2 / 2 - (t - 2) ** 3 / 6
    np.testing.assert_allclose(dk.free_response("s + exp(-s)", 1, branches=60)(t), by_steps, atol=1e-5)
    # At the double root, t exp(-t) is itself a solution.
    series = dk.free_response("s + exp(-1 - s)", lambda t: t * math.exp(-t))
    np.testing.assert_allclose(series(t), t * np.exp(-t), atol=1e-10)


@pytest.mark.parametrize("name", ["tau1", "tau2"])
def test_sensitivities_match_differences(name):
    value = {"tau1": 1, "tau2": 0.5}[name]
    above, below = (dk.roots(ZHANG.subs({name: value + step}), right_of=-3).values for step in (1e-6, -1e-6))
    for result, key in ((dk.roots(ZHANG, -3), name), (dk.roots(ZHANG.subs(tau1=1).subs(tau2=0.5), -3), name)):
        np.testing.assert_allclose(result.sensitivity(key), (above - below) / 2e-6, rtol=1e-6, atol=1e-8)
    np.testing.assert_allclose(dk.roots(ZHANG, -3).sensitivity(value), (above - below) / 2e-6, rtol=1e-6, atol=1e-8)


def test_a_delay_margin_beside_fixed_delays():
    result = dk.delay_margin("s + 0.5*exp(-0.7*s) + 1.2*exp(-tau*s)", delay="tau")
    assert (result.value, result.frequency) == pytest.approx((1.064284941445, 1.637883624), rel=1e-9)
    assert dk.delay_margin("s + exp(-(tau + 0.5)*s)").value == pytest.approx(math.pi / 2 - 0.5, rel=1e-12)
    margin = dk.delay_margin(ZHANG, delay="tau1", up_to=6)
    for delay in np.linspace(0.1, 5.9, 15):
        assert margin.unstable_roots(delay) == dk.stability(ZHANG.subs(tau1=delay)).unstable_roots


@pytest.mark.parametrize("damping", [1, -1])
def test_a_callable_receptance_gives_the_roots_of_its_matrices(damping):
    M, C, K, B = ZHANG.plant.M, damping * ZHANG.plant.C, ZHANG.plant.K, ZHANG.plant.B
    plants = dk.Receptance(lambda s: np.linalg.solve(M * s**2 + C * s + K, B)), dk.SecondOrder(M, C, K, B)
    sampled, known = (dk.feedback(plant, ZHANG.controller) for plant in plants)
    assert_same_roots(dk.roots(sampled, right_of=-5).values, dk.roots(known, right_of=-5).values, 1e-8)
    assert dk.roots(sampled).abscissa == pytest.approx(dk.roots(known).abscissa)
    assert dk.stability(sampled).unstable_roots == dk.stability(known).unstable_roots


def test_a_callable_with_a_rigid_body_mode():
    loop = dk.feedback(dk.Receptance(lambda s: 1 / s**2), dk.PID(kp=1, ki=0.1, kd=1, delay=0.3))
    assert_same_roots(dk.roots(loop, -8).values, dk.roots("s^3 + (s^2 + s + 0.1)*exp(-0.3*s)", -8).values, 1e-8)


def test_the_closed_loop_receptance_inverts_the_dynamic_stiffness():
    s, plant = 0.3 + 2j, ZHANG.plant
    G = ZHANG.controller.kp * np.exp(-s) + ZHANG.controller.kd * s * np.exp(-s / 2)
    open_loop = plant.M * s**2 + plant.C * s + plant.K
    inverse = np.linalg.inv(open_loop + plant.B @ G)
    np.testing.assert_allclose(dk.receptance(ZHANG, full=True)(s), inverse)
    np.testing.assert_allclose(dk.receptance(ZHANG)(s), inverse @ plant.B)
    assert dk.reduced_function(ZHANG)(s) == pytest.approx(1 / np.linalg.det(inverse @ open_loop))


@pytest.mark.parametrize("mass", [np.diag([1.0, 0]), np.ones((2, 2))])
def test_a_singular_mass_matrix(mass):
    plant = dk.SecondOrder(mass, 0.1 * mass, [[3, -1], [-1, 2]], mass[:, 0], sensors=mass[0])
    model = dk.feedback(plant, dk.PID(kd=0.4, delay=0.7))
    assert_same_roots(dk.roots(model, -4).values, dk.roots(dk.characteristic(model), -4).values)


def test_low_rank_delays_and_unreachable_modes_match_collocation():
    M, C, K, _ = chain(9)
    A0, A1 = np.block([[0 * M, M], [-K, -C]]), np.zeros((18, 18))
    A1[13, [4, 13]] = -0.3, -0.5  # the middle mass is a node of every second mode
    reference = collocation_roots([A0, A1], [0, 0.5], 20)
    assert_same_roots(dk.roots(dk.DelaySystem(A=[A0, A1], delays=[0, 0.5]), -1).values, reference[reference.real > -1])


@pytest.mark.parametrize("gain", [0.5, 6])
def test_a_long_sparse_chain_has_the_verdict_of_a_short_one(gain):
    def verdict(masses):
        M, C, K, B = map(scipy.sparse.csr_array, chain(masses))
        return dk.stability(dk.feedback(dk.SecondOrder(M, C, K, B, sensors=B.T), dk.PID(kd=gain, delay=0.5)))

    assert verdict(700).unstable_roots == verdict(30).unstable_roots == (2 if gain > 1 else 0)


@pytest.mark.parametrize(("gain", "delay"), [(5, 0.01), (20, 0.3)])
def test_the_hospital_against_collocation(gain, delay):
    file, B = public_data("hospital_KD.mat"), np.eye(24, 1)
    plant = dk.load({"M": np.eye(24), "C": f"{file}:D", "K": f"{file}:K", "B": B, "sensors": B.T})
    assert dk.roots(plant).abscissa == pytest.approx(-0.26180, abs=1e-5)
    A0, A1 = np.block([[0 * plant.M, plant.M], [-plant.K, -plant.C]]), np.zeros((48, 48))
    A1[24, 24] = -gain
    reference, model = collocation_roots([A0, A1], [0, delay], 22), dk.feedback(plant, dk.PID(kd=gain, delay=delay))
    assert dk.stability(model).unstable_roots == np.sum(reference.real > 0)
    assert dk.roots(model).abscissa == pytest.approx(reference[0].real, rel=1e-6)


@pytest.mark.parametrize("delay", [1e-8, 1e-4])
def test_the_shaft_against_modal_perturbation(delay):
    file, B, gain = public_data("shaft.mat"), np.eye(400)[:, [19]], 0.05
    plant = dk.load({name: f"{file}:{name}" for name in "MCK"} | {"B": B, "sensors": B.T})
    heavy = np.diag(plant.M) > 0
    K = plant.K[heavy][:, heavy] - plant.K[heavy][:, ~heavy] @ np.linalg.solve(
        plant.K[~heavy][:, ~heavy], plant.K[~heavy][:, heavy]
    )
    squares, shapes = scipy.linalg.eigh(K, plant.M[heavy][:, heavy])
    real_parts = -((B[heavy].T @ shapes)[0] ** 2) * (plant.C[19, 19] + gain * np.cos(np.sqrt(squares) * delay)) / 2
    result = dk.stability(dk.feedback(plant, dk.PID(kd=gain, delay=delay)))
    assert 2 * np.sum(real_parts > 1e-6) <= result.unstable_roots <= 2 * np.sum(real_parts > 1e-9)
    assert result.on_axis <= 2 * np.sum(np.abs(real_parts) < 1e-6)
