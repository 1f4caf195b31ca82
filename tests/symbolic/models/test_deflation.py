"""`deflate` removes the roots at 0 that no name can move, and no others."""

import numpy as np
import pytest
import scipy

import delaykit as dk
from delaykit.symbolic.algebra.vanishing import order_at

PAIR = {"A": [0, [["-k", "k"], ["k", "-k"]]], "delays": [0, "tau"]}


def removed(model):
    return order_at(dk.deflate(model).description().divisor)


def laplacian(nodes, seed=0, parts=1):
    """Of `parts` paths, with weights whose sums are rounded."""
    weights = np.random.default_rng(seed).uniform(0.1, 3, nodes - 1)
    weights[nodes // parts - 1 :: nodes // parts] = 0
    adjacency = scipy.sparse.diags_array([weights, weights], offsets=[1, -1])
    return scipy.sparse.csr_array(scipy.sparse.diags_array(adjacency.sum(axis=1)) - adjacency)


def beam(elements, length=0.7):
    """The mass and stiffness of a free-free Euler-Bernoulli beam."""
    h = length / elements
    units = np.outer(*[[1, h, 1, h]] * 2)
    k = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * units * 2.1e5 / h**3
    m = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) * units * h / 420
    M, K = np.zeros((2, 2 * elements + 2, 2 * elements + 2))
    for start in range(0, 2 * elements, 2):
        M[start : start + 4, start : start + 4] += m
        K[start : start + 4, start : start + 4] += k
    return M, K


@pytest.mark.parametrize(
    ("text", "rest"),
    [
        ("s^3 + k*s^2*exp(-tau*s)", "s + k*exp(-tau*s)"),
        ("s + a - a*exp(-tau*s)", "(s + a - a*exp(-tau*s))/s = 0"),
        ("s + a - b*exp(-tau*s)", "s + a - b*exp(-tau*s)"),
        ("s - 1 + exp(-s)", "(s - 1 + exp(-s))/s^2 = 0"),
        ("s + 1 - exp(-s) + 1e-30", "s + 1 - exp(-s) + 1e-30"),
    ],
)
def test_a_function_takes_the_roots_into_its_divisor(text, rest):
    assert dk.deflate(text) == dk.QuasiPolynomial(rest) == dk.deflate(dk.deflate(text))


def test_a_typed_hold_becomes_a_true_one():
    assert dk.deflate("K*(1 - exp(-T*s))/(s*(s + 1))") == dk.TransferFunction("K*hold(T)/(s + 1)")


def test_the_count_is_fixed_when_it_is_taken():
    model = dk.deflate(dk.load(PAIR).with_values(k=0))
    assert model.deflated == model.resolved().deflated == model.subs(tau=1).deflated == 1
    assert dk.characteristic(model) == dk.QuasiPolynomial("s")
    assert removed(dk.load(PAIR).subs(k=0)) == 2
    assert dk.characteristic(dk.deflate(PAIR)) == dk.QuasiPolynomial("s + 2*k*exp(-tau*s)")


def test_a_replaced_name_is_recalled_with_the_roots_that_it_cannot_move():
    assert dk.deflate(dk.load(PAIR).subs(k=0)).recalling("k")[0].deflated == 1


@pytest.mark.parametrize(("nodes", "parts"), [(4, 1), (30, 3), (1000, 1), (1000, 20)])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_a_laplacian_in_floats_has_a_root_for_each_component(nodes, parts, scale):
    L = scale * laplacian(nodes, parts=parts)
    assert removed(dk.DelaySystem([0, -L], [0, "tau"])) == parts
    leak = scipy.sparse.diags_array(np.eye(nodes)[0] * scale * 1e-5)
    assert removed(dk.DelaySystem([-leak, -L], [0, "tau"])) == parts - 1


@pytest.mark.parametrize("nodes", [5, 400])
def test_consensus_of_second_order_has_two(nodes):
    L, eye = laplacian(nodes).toarray(), np.eye(nodes)
    A = [np.kron([[0, 1], [0, 0]], eye), np.kron([[0, 0], [-1, -0.7]], L)]
    assert removed(dk.DelaySystem(A, [0, "tau"])) == 2
    assert removed(dk.DelaySystem([A[0] - np.kron([[0, 0], [0, 0.1]], eye), A[1]], [0, 0.3])) == 1


@pytest.mark.parametrize("elements", [2, 60])
def test_a_free_beam_has_two_rigid_modes(elements):
    M, K = beam(elements)
    assert [removed(dk.SecondOrder(M, C, K)) for C in (0, 1e-5 * K, 0.1 * M + 1e-5 * K)] == [4, 4, 2]
    assert removed(dk.SecondOrder(M[2:, 2:], 0, K[2:, 2:])) == 0


def test_a_named_spring_is_not_lost_beside_stiff_ones():
    M, K = beam(10)
    tip = np.eye(len(M))[0]
    assert removed(dk.feedback(dk.SecondOrder(M, 0, 1e9 * K, tip, tip), dk.PID(kp="k", delay="tau"))) == 2


def test_a_root_that_is_at_zero_only_to_rounding_has_no_exact_function():
    with pytest.raises(dk.LimitError, match="only to within rounding"):
        dk.characteristic(dk.deflate(dk.DelaySystem([[-0.1 - 0.2, 0.3], [1, -1]])))


def test_a_connection_keeps_what_is_still_fixed():
    plant = dk.deflate(dk.load(PAIR | {"B": [1, 0]}))
    assert dk.feedback(plant, [["g", "-g"]]).deflated == 1
    assert dk.feedback(plant, [["g", 0]]).deflated == 0
    assert (plant * dk.TransferFunction("1/s")).deflated == 1
    assert (plant + plant).subs(k=1).deflated == 2
    assert dk.feedback(dk.deflate("1/(s*(s + 1))"), "k").deflated == 0
    assert dk.deflate("1/s") * "1 - exp(-T*s)" == dk.hold("T")


@pytest.mark.parametrize(
    "model",
    [PAIR, PAIR | {"B": [1, 0], "controller": {"kp": [1, -1]}}, "s + 1 - exp(-s)", "(1 - exp(-s))/s^2"],
)
def test_it_survives_saving(model, tmp_path):
    deflated = dk.deflate(model)
    deflated.save(tmp_path / "model.toml")
    assert dk.load(tmp_path / "model.toml") == deflated != dk.deflate(PAIR).deflated_by(0)


def test_a_file_cannot_remove_a_root_that_is_not_there():
    assert dk.load(PAIR | {"deflate": True}) == dk.deflate(PAIR)
    with pytest.raises(dk.InputError, match="has 1 root at 0"):
        dk.load(PAIR | {"deflate": 2})
    with pytest.raises(dk.InputError, match="true or false"):
        dk.load(PAIR | {"deflate": "yes"})


def test_the_lmi_bounds_the_disagreement():
    L = np.array([[1, -1, 0], [-1, 2, -1], [0, -1, 1]])
    assert 0.999 * np.pi / 6 < dk.lmi_delay_bound(dk.deflate(dk.DelaySystem([0, -L], [0, "tau"]))).value <= np.pi / 6
    with pytest.raises(dk.InputError, match="share a null vector"):
        dk.lmi_delay_bound(dk.deflate("s + 1 - exp(-tau*s)"))


def test_the_export_has_every_state_and_does_not_blame_pade(recwarn):
    pytest.importorskip("control")
    model = dk.deflate(dk.load(PAIR | {"B": [1, 0]}).subs(k=1, tau=0.1))
    assert np.abs(model.to_control(pade=2).poles()).min() < 1e-12
    assert not [item for item in recwarn if item.category is dk.DelayKitWarning]


def test_an_equilibrium_without_a_formula_is_tried_at_nearby_values():
    lines = ["x' = cos(x) - a*x(t - 1)", "y' = x - x(t - 1)", "z' = (1 - a)*z"]
    assert dk.deflate(dk.Equations(lines, equilibrium={"y": 0, "z": 0}).with_values(a=1)).deflated == 1


def test_conversions_and_powers_stay_deflated():
    body = dk.deflate(dk.TransferFunction("1/(s*(s + 1))"))
    assert dk.characteristic(dk.TransferFunction(body)) == dk.QuasiPolynomial("s + 1")
    assert dk.characteristic(body**2) == dk.QuasiPolynomial("(s + 1)^2")
    for outputs in ("x - y", "x, y"):
        pair = dk.deflate(dk.Equations("x' = y(t - 1) - x(t - 1) + u; y' = x(t - 1) - y(t - 1)", "u", outputs))
        assert dk.characteristic(dk.TransferFunction(pair)) == dk.QuasiPolynomial("s + 2*exp(-s)")
