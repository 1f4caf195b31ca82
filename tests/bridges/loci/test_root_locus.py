"""Root loci, against Lambert's W, polynomial roots and crossings in closed form."""

import json
import math

import numpy as np
import pytest
from scipy.special import lambertw
from support import collocation_roots

import delaykit as dk
from delaykit.cli import run

slow = pytest.mark.slow


def at(locus, value):
    """The roots at a value, by interpolation along the branches that are alive there."""
    return np.array([np.interp(value, *branch) for branch in locus.branches if branch[0][0] <= value <= branch[0][-1]])


def assert_same(found, expected, tolerance):
    assert len(found) == len(expected)
    gaps = np.abs(np.subtract.outer(found, expected))
    assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < tolerance


def assert_crossings(locus, *expected):
    assert np.array(locus.crossings).reshape(-1, 4) == pytest.approx(np.array(expected).reshape(-1, 4), abs=1e-9)


@pytest.fixture(scope="module")
def integrator():
    return dk.root_locus("exp(-s)/s", "k", (0, 9), right_of=-1.5)


def test_the_branches_of_a_gain_are_those_of_lambert_w(integrator):
    for k in (0.1, 0.35, 0.38, 1, 4, 9):
        expected = lambertw(-k, np.arange(-20, 20))
        assert_same(at(integrator, k), expected[expected.real > -1.5], 5e-3)
    for values, roots in integrator.branches:
        assert np.abs(roots + values * np.exp(-roots)).max() < 1e-9
        assert (np.diff(values) > 0).all()
        assert np.abs(np.diff(roots)).max() < 0.1
        assert values[-1] == 9
        assert values[0] == 0 or roots[0].real == pytest.approx(-1.5, abs=1e-10)


def test_crossings_and_the_breakaway_point_are_exact(integrator):
    assert_crossings(integrator, (math.pi / 2, math.pi / 2, 1, 2), (5 * math.pi / 2, 5 * math.pi / 2, 1, 2))
    assert np.array(integrator.collisions) == pytest.approx(np.array([[1 / math.e, -1]]), abs=1e-9)
    assert integrator.evidence == "checked"
    assert "1 + k L = 0" in integrator.note


def test_a_delay_from_0_starts_at_the_roots_of_the_polynomial():
    locus = dk.root_locus("s + 1 + 2*exp(-tau*s)", "tau", (0, 1.3), right_of=-0.9)
    assert_crossings(locus, (2 * math.pi / 3 / math.sqrt(3), math.sqrt(3), 1, 2))
    expected = lambertw(-2 * 1.3 * math.exp(1.3), np.arange(-9, 9)) / 1.3 - 1
    assert_same(at(locus, 1.3), expected[expected.real > -0.9], 1e-9)
    assert at(dk.root_locus("s + 1 + 2*exp(-tau*s)", "tau", (0, 0.05), right_of=-4), 0) == pytest.approx([-3])


@slow
def test_a_neutral_chain_is_followed_up_to_a_height():
    locus = dk.root_locus("s + 1 + k*s*exp(-s)", "k", (0.5, 1.5), right_of=-0.5, height=5)
    chain, pair = locus.crossings
    assert chain == pytest.approx((1, math.inf, 1, math.inf))
    s = 1j * pair.frequency
    assert abs(s + 1 + pair.value * s * np.exp(-s)) < 1e-10
    assert "above 5 are not listed" in locus.note


@slow
def test_a_chain_just_left_of_the_edge_explains_the_height():
    locus = dk.root_locus("s + 1 + k*s*exp(-s)", "k", (0, 0.5), right_of=-0.69)
    assert locus.height < math.inf
    assert "neutral chain" in locus.note


@slow
def test_a_hold_adds_no_root_at_0():
    locus = dk.root_locus("K*hold(1)/(s + 1)", "K", (-2, 0.2), right_of=-1.5)
    assert_crossings(locus, (-1, 0, -1, 1))
    assert at(locus, 0) == pytest.approx([-1], abs=1e-3)


@slow
def test_a_textbook_locus_without_delay():
    locus = dk.root_locus("K/(s*(s + 1)*(s + 2))", "K", (0, 20))
    assert_crossings(locus, (6, math.sqrt(2), 1, 2))
    assert locus.collisions[0] == pytest.approx((2 / 27**0.5, 3**-0.5 - 1), abs=1e-9)
    assert_same(at(locus, 20), np.roots([1, 3, 2, 20]), 1e-10)


@slow
@pytest.mark.parametrize(
    ("model", "within", "branches", "crossings"),
    [
        ("(s + 1)^3 + k - 1", (0, 10), 3, [(9, 3**0.5, 1, 2)]),
        ("(s + 1)^6 + k", (0, 3), 6, [(64 / 27, 3**-0.5, 1, 2)]),
        ("s^2 + k", (-1, 1.3), 2, [(0, 0, -1, 1)]),
        ("s^2 + (k - 1)^2*s + 1", (0, 1.7), 2, []),
        ("s^2 + ((k - 1)^2 - 1e-8)*s + 1", (0, 1.7), 2, [(0.9999, 1, 1, 2), (1.0001, 1, -1, 2)]),
        ("(s + k)^2*(s + 1)", (-1, 2), 3, [(0, 0, -1, 2)]),
        ("(s + 10)*(1 + k) + 0.001", (-3, 2), 2, [(-1.0001, 0, 1, 1)]),
    ],
)
def test_degenerate_meetings_and_brief_visits(model, within, branches, crossings):
    locus = dk.root_locus(model, "k", within, right_of=-12)
    assert len(locus.branches) == branches
    assert_crossings(locus, *crossings)


@slow
def test_a_root_passes_through_one_that_stays_at_0():
    (crossing,) = dk.root_locus("s - 1 + exp(-tau*s)", "tau", (0, 2)).crossings
    assert crossing == pytest.approx((1, 0, 1, 1), abs=1e-6)


@slow
@pytest.mark.parametrize("rate", [1e-6, 1e6])
def test_the_time_scale_does_not_matter(rate):
    (crossing,) = dk.root_locus(f"s + {rate}*k*exp(-s/{rate})", "k", (0, 2)).crossings
    assert crossing == pytest.approx((math.pi / 2, rate * math.pi / 2, 1, 2), rel=1e-9)


@slow
def test_a_matrix_model_has_the_roots_of_its_collocation():
    A, B = np.random.default_rng(1).normal(size=(2, 18, 18)) / 4
    A -= 0.8 * np.eye(18)
    locus = dk.root_locus(dk.DelaySystem([A, B], [0, "tau"]), "tau", (0, 1.5), right_of=-0.6)
    expected = collocation_roots([A, B], [0, 1.5], 16)
    assert_same(at(locus, 1.5), expected[expected.real > -0.6], 1e-7)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (("s + k*exp(-s)", "k", (0, math.inf)), dk.InputError, "finite bounds"),
        (("s + k*exp(-s)", "q", (0, 1)), dk.InputError, "q"),
        (("K*exp(-s)/s", "k", (0, 1)), dk.InputError, "K"),
        (("s + a + k*exp(-s)", "k", (0, 1)), dk.InputError, "a has no value"),
        (("s + exp(-h*s)", "h", (-2, -1)), dk.InputError, "negative"),
        (("s + k*exp(-s)", "k", (0, 1), -9), dk.LimitError, "roots to follow"),
    ],
)
def test_bad_requests_are_refused(arguments, error, words):
    with pytest.raises(error, match=words):
        dk.root_locus(*arguments)


def test_the_plot_marks_each_crossing_with_its_value(integrator):
    from matplotlib.figure import Figure

    ax = dk.plot(integrator, Figure().subplots())
    labels = {text.get_text(): text.xy for text in ax.texts if text.get_text()}
    assert labels == {"$k$ = 1.5708": pytest.approx((0, math.pi / 2)), "$k$ = 7.854": pytest.approx((0, 2.5 * math.pi))}
    arrows = [text for text in ax.texts if text.arrow_patch and abs(text.xy[1]) > 1]
    assert arrows
    assert all(arrow.xy[0] > arrow.xyann[0] for arrow in arrows)


def test_the_command_saves_a_row_for_each_point(tmp_path, capsys):
    table = tmp_path / "locus.csv"
    assert run(["locus", "s + k", "k", "--within", "-1", "2", "--json", "--output", str(table)]) == 0
    assert json.loads(capsys.readouterr().out)["crossings"] == [[pytest.approx(0), 0, -1, 1]]
    rows = np.genfromtxt(table, delimiter=",", names=True)
    assert rows.dtype.names == ("branch", "k", "real", "imaginary")
    assert rows["real"] == pytest.approx(-rows["k"])
