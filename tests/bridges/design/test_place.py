import json

import numpy as np
import pytest
import sympy
from support import ROOT, chain

import delaykit as dk

OSCILLATOR = dk.DelaySystem(A=[[0, 1], [-4.6985, 0]], B=[0, 0.25])
PAIR = [-4 + 2j, -4 - 2j]
pytestmark = pytest.mark.filterwarnings("ignore::delaykit.DelayKitWarning")


@pytest.mark.parametrize("structure", ["P", "D", "PI", "PD", "PID"])
def test_each_structure_gives_exactly_the_wanted_polynomial(structure):
    result = dk.design.place(OSCILLATOR, PAIR + [-5] * ("I" in structure), structure)
    wanted = (dk.s**2 + 8 * dk.s + 20) * (dk.s + 5) ** int("I" in structure)
    assert sympy.Poly(dk.characteristic(result.closed_loop).expr, dk.s).monic() == sympy.Poly(wanted, dk.s, domain="QQ")
    assert (result.dominant, result.abscissa) == (True, pytest.approx(-4))
    assert {name[1].upper() for name in result.gains()} == set(structure)
    json.dumps(result.to_dict(), allow_nan=False)


def test_the_papers_gains_and_margin():
    result = dk.design.place(OSCILLATOR, PAIR, delay="tau")
    np.testing.assert_allclose(result.controller.kp, [[61.206, 32]])
    assert dk.delay_margin(result.closed_loop).value == pytest.approx(0.15525, abs=1e-5)
    np.testing.assert_allclose(dk.design.place(OSCILLATOR, PAIR, "D").controller.kd, [[7.5, -3.1]], atol=0.05)


def test_symbolic_plants_and_poles():
    m, c, k, p = map(dk.symbol, "mckp")
    result = dk.design.place(dk.SecondOrder("m", "c", "k", 1), ["-p", "-p"])
    assert (sympy.expand(result.controller.kp[0]), sympy.expand(result.controller.kd[0])) == (
        m * p**2 - k,
        2 * m * p - c,
    )
    json.dumps(result.to_dict(), allow_nan=False)
    assert "kp" in str(result)


def test_direct_placement_is_unstable_in_both_of_dantass_examples():
    with pytest.warns(dk.DelayKitWarning, match="not the rightmost"):
        first = dk.design.place(dk.SecondOrder(1, 0.01, 5, 1), [-1, -47], delay=0.1)
    assert (first.controller.kd.item(), first.controller.kp.item()) == pytest.approx((0.31984, -5.10013), abs=1e-5)
    plant = dk.load(ROOT / "examples/models/zhang.toml").plant
    poles = [real + sign * imaginary for real, imaginary in ((-0.2, 2.5j), (-0.4, 6j), (-0.6, 10j)) for sign in (1, -1)]
    second = dk.design.place(dk.SecondOrder(plant.M, plant.C, plant.K, [1, 0, 0]), poles, delay=0.7)
    assert (first.abscissa, second.abscissa) == pytest.approx((0.1065, 0.0689), abs=1e-4)
    assert not any((first.dominant, first.stable, second.dominant, second.stable))


@pytest.mark.parametrize(
    ("plant", "poles", "structure"),
    [
        (dk.SecondOrder(1, 0.01, 5, 1), [-2, -2], "P"),
        (dk.SecondOrder(1, 0.01, 5, 1), [-1, -2 + 1j, -2 - 1j], "PID"),
        (dk.Receptance(lambda s: 1 / (s**2 + 0.01 * s + 5)), [-2 + 1j, -2 - 1j], "P"),
        (OSCILLATOR, [-1, -2, -3], "PI"),
        ("1/(s + 1)", [-1, -2], "PI"),
        (dk.SecondOrder(*chain(2)[:3], np.eye(2)), [-1, -1.2, -1 + 1j, -1 - 1j], "P"),
    ],
)
def test_a_short_delay_leaves_the_placed_poles_dominant(plant, poles, structure):
    result = dk.design.place(plant, poles, structure, delay=0.02)
    found = dk.roots(result.closed_loop, right_of=-4)
    np.testing.assert_allclose(np.poly(np.repeat(found.values, found.multiplicities)), np.poly(poles), rtol=1e-7)
    assert result.dominant


def test_a_stable_uncontrollable_mode_may_stay():
    plant = dk.DelaySystem(A=[[-3, 0], [0, 1]], B=[0, 1])
    assert dk.design.place(plant, [-3, -2]).controller.kp.tolist() == [[0, 3]]
    with pytest.raises(dk.InputError, match="uncontrollable modes at -3"):
        dk.design.place(plant, [-1, -2])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((OSCILLATOR, [-1 + 1j, -2]), "conjugate"),
        ((OSCILLATOR, PAIR, "PI"), "needs 3 poles"),
        ((OSCILLATOR, PAIR, "Q"), "unknown structure"),
        ((OSCILLATOR, [-1, -2, -3], "P", 0.1), "cannot place 3"),
        (({"A": [[0, 1], [0, 0]], "B": [0, 1]}, PAIR, "D"), "pole from 0"),
        (({"A": [[1, 0], [0, -1]], "B": [0, 1]}, PAIR), "uncontrollable mode at 1"),
    ],
)
def test_bad_requests(arguments, words):
    with pytest.raises(dk.InputError, match=words):
        dk.design.place(*arguments)


def test_the_printout_says_when_more_than_the_output_is_fed_back():
    plant = dk.DelaySystem(A=[[0, 1], [-1, 0]], B=[0, 1], C=[1, 0])
    assert "the whole state" in str(dk.design.place(plant, [-2, -3]))
    assert "the whole state" not in str(dk.design.place(dk.SecondOrder(1, 0, 1, 1), [-2, -3]))


@pytest.mark.parametrize("gain", ["b", 1])
def test_poles_placed_without_a_named_delay_are_not_called_rightmost(gain):
    result = dk.design.place({"A": [[0, 1], [-4, 0]], "B": [0, gain]}, [-1, -2], delay="tau")
    assert result.dominant is None
    assert "rightmost" not in str(result)
    assert ("stable without delay" in str(result)) == (gain == 1)
