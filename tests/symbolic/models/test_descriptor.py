"""Descriptor systems, and a delay for each input and output."""

import numpy as np
import pytest

import delaykit as dk

# x1' = -x1 + x2 and 0 = -x2 - 2 x1(t - tau)
LAG = {"E": [[1, 0], [0, 0]], "A": [[[-1, 1], [0, -1]], [[0, 0], [-2, 0]]], "delays": [0, "tau"]}
LAG_MARGIN = 2 * np.pi / 3 / np.sqrt(3)
# A mass on a delayed spring, tied to a second one by a force: index 3, with 2 z'' + z' + z(t - tau) = 0.
TIED = {
    "E": np.diag([1, 1, 1, 1, 0]),
    "A": [
        [[0, 0, 1, 0, 0], [0, 0, 0, 1, 0], [0, 0, -1, 0, 1], [0, 0, 0, 0, -1], [1, -1, 0, 0, 0]],
        -np.outer(np.eye(5)[2], np.eye(5)[0]),
    ],
    "delays": [0, "tau"],
}
PORTS = {"A": [[-1, 0], [1, -2]], "B": np.eye(2), "D": [[0, 3], [0, 0]], "input_delay": [1, 3], "output_delay": "[0 2]"}


def mixed(keys, seed):
    """The same system in other variables, singular only to rounding, and the matrix that gives the old ones."""
    generator, size = np.random.default_rng(seed), len(keys["E"])
    T, S = (generator.normal(size=(size, size)) * 10.0 ** generator.integers(-2, 3, size) for _ in range(2))
    return dk.DelaySystem([T.T @ A @ S for A in keys["A"]], keys["delays"], E=T.T @ keys["E"] @ S), S


def test_the_characteristic_function_has_e_in_it():
    assert dk.characteristic(LAG) == dk.QuasiPolynomial("s + 1 + 2*exp(-tau*s)")
    assert dk.characteristic({"E": "m", "A": [0, -1], "delays": [0, 1]}) == dk.QuasiPolynomial("m*s + exp(-s)")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("keys", "text"), [(LAG, "s + 1 + 2*exp(-tau*s)"), (TIED, "2*s^2 + s + exp(-tau*s)")])
def test_rounding_brings_no_root(keys, text, seed):
    model, plain = mixed(keys, seed)[0], dk.QuasiPolynomial(text)
    assert dk.roots(model.subs(tau=0.5)).abscissa == pytest.approx(dk.roots(plain.subs(tau=0.5)).abscissa)
    assert dk.delay_margin(model).value == pytest.approx(dk.delay_margin(plain).value)
    with pytest.raises(dk.LimitError, match="only to within rounding"):
        dk.characteristic(model)


def test_a_delayed_algebraic_variable_makes_it_neutral():
    model = dk.DelaySystem([-np.eye(2), [[0, 0], [0, "c"]]], [0, 1], E=LAG["E"])
    assert dk.roots(model.subs(c=0.5)).abscissa == pytest.approx(np.log(0.5))
    assert not dk.stability(model.subs(c=1.5)).stable


def test_what_has_no_answer_is_refused():
    with pytest.raises(dk.IllPosedError, match="advanced"):
        dk.stability(dk.DelaySystem([np.eye(2), [[0, 0], [1, 0]]], [0, 1], E=[[0, 1], [0, 0]]))
    with pytest.raises(dk.IllPosedError, match="ill-posed"):
        dk.stability(dk.DelaySystem([[1, 1], [2, 2]], E=[[1, 1], [0, 0]]))


def test_each_port_has_its_own_delay():
    s = 0.7j
    plain = np.linalg.inv(s * np.eye(2) - PORTS["A"]) + PORTS["D"]
    wanted = np.exp(-s * np.array([[0], [2]])) * plain * np.exp(-s * np.array([1, 3]))
    assert np.squeeze(dk.frequency_response(PORTS, [0.7]).values) == pytest.approx(wanted)
    assert dk.step(PORTS, 5)([0.9, 2.9, 4])[1] == pytest.approx([0, 0, (1 - np.exp(-1)) ** 2 / 2], abs=1e-8)


def test_equal_delays_are_one():
    model = dk.DelaySystem(-1, B=[[1, 1]], input_delay=["a", 2])
    assert model.subs(a=2) == dk.DelaySystem(-1, B=[[1, 1]], input_delay=2)
    assert model.subs(a=2).input_delay == 2


@pytest.mark.parametrize("keys", [LAG, TIED, PORTS, PORTS | {"E": "[m 0; 0 1]", "output_delay": "h"}])
def test_it_survives_saving(keys, tmp_path):
    dk.load(keys).save(tmp_path / "model.toml")
    assert dk.load(tmp_path / "model.toml") == dk.load(keys)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"E": np.eye(3)}, "E is 3 x 3, but A is 2 x 2"),
        ({"E": [1, 0]}, "E is 1 x 2"),
        ({"input_delay": [1, 2, 3]}, "lists 3 delays, but the model has 2 inputs"),
        ({"input_delay": []}, "lists 0 delays"),
        ({"output_delay": [1, -2]}, "output_delay"),
        ({"output_delay": [[1, 2], [3, 4]]}, "one delay for each output"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(dk.InputError, match=message):
        dk.load(PORTS | change)


def test_the_history_holds_algebraic_variables_too():
    model = dk.DelaySystem([[[0, 1], [0, -1]], [[0, 0], [0, 0.5]]], [0, 1], E=LAG["E"])  # x2 halves at each second
    assert dk.simulate(model, 3, [1, 4])([0.5, 1.5, 2.5]) == pytest.approx(np.array([[2, 3.5, 4.25], [2, 1, 0.5]]))


def test_a_history_in_mixed_variables_gives_the_same_motion():
    model, S = mixed(TIED, 0)
    model, times, state = model.subs(tau=0.5), [0.3, 2.0, 4.0], np.linalg.solve(S, [1, 1, 0, 0, 0])
    wanted = dk.simulate("2*s^2 + s + exp(-0.5*s)", 4, 1)(times)
    assert (S @ dk.simulate(model, 4, state)(times))[1] == pytest.approx(wanted, abs=1e-6)
    with pytest.raises(dk.InputError, match="not consistent"):
        dk.simulate(model, 4, np.linalg.solve(S, [1, 0, 0, 0, 0]))


def test_a_closed_loop_starts_from_the_plants_history():
    plant = dk.DelaySystem([[-1, 1], [0, -1]], E=LAG["E"], B=[0, 1], C=[1, 0], output_delay=0.2)
    plain, control = dk.DelaySystem(-1, B=1, output_delay=0.2), dk.PID(1, 0.5, 0.1, delay=0.3)
    found = dk.simulate(dk.feedback(plant, control), 2, lambda t: [np.cos(t), 7])([0.4, 2])
    assert found == pytest.approx(dk.simulate(dk.feedback(plain, control), 2, np.cos)([0.4, 2]), abs=1e-7)


def test_the_series_gives_every_variable():
    model = dk.load(LAG).subs(tau=0.5)
    assert dk.free_response(model, [1, 0])(3.0) == pytest.approx(dk.simulate(model, 3, [1, 0])(3.0), abs=1e-5)


def test_designers_use_e_or_refuse():
    plant = dk.DelaySystem([[0, 1], [2, 0]], B=[0, 1], E=[[2, 1], [0, 3]])
    gains = dk.design.place(plant, [-1, -2], structure="P").controller.kp
    closed = np.linalg.solve(plant.E, plant.A[0] - plant.B @ gains)
    assert np.sort(np.linalg.eigvals(closed)) == pytest.approx([-2, -1])
    with pytest.raises(dk.InputError, match="regular E"):
        dk.design.place(dk.DelaySystem(-np.eye(2), B=[1, 1], E=LAG["E"]), [-1], structure="P")
    with pytest.raises(dk.InputError, match="strictly proper"):
        dk.design.nyquist(PORTS, 0.1, 1.5)


def test_the_lmi_bound_is_that_of_the_condensed_system():
    assert 0.99 * LAG_MARGIN < dk.lmi_delay_bound(LAG).value <= LAG_MARGIN
