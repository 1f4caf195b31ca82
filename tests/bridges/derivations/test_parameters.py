"""The derivations of ranges and boundaries."""

import math
import pickle
import re
import shutil

import pytest
import sympy
from following import assert_follows

import delaykit as dk

HOLD = dk.feedback(dk.TransferFunction("2*K*hold(0.5)/(s + 1)"))


def rows(text, heading):
    """The cells of the first table under a heading."""
    body = re.search(rf"## {heading}.*?\\hline (.*?) \\end", text, re.DOTALL)[1]
    return [[cell.strip() for cell in row.split("&")] for row in body.split(r" \\ ")]


@pytest.mark.parametrize(
    "problem",
    [
        ("s^2 + a + b*exp(-tau*s)", "a", "b"),
        pytest.param(("s + a + b*hold(h) = 0", "a", "b"), marks=pytest.mark.slow),
        ("s*(2*s + 1) + (kd*s^2 + s + ki)*exp(-s)", "ki", "kd"),
        ("s + 1 + k*exp(-tau*s)", "tau", "k"),
        *(
            pytest.param(problem, marks=pytest.mark.slow)
            for problem in [
                ("s^2 + 0.2*s + 1 + w*(1 - exp(-60*s/N))", "N", "w"),
                ("s^2 + 4 + k*(1 - exp(-h*s))", "k", "h"),
                ("s^2 + 1 + exp(-a*s) + s*exp(-b*s)", "a", "b"),
                ("s + a + 2*exp(-tau*s)", "a", "tau"),
                ("s^2 + s + 1 + 2*exp(-a*s) + s*exp(-b*s) + 0.5*exp(-(a + b)*s)", "a", "b"),
                ("s + 1 + 2*exp(-(a + b)*s)", "a", "b"),
                ("Ti*s*(4*s + 1) + K*(Ti*s + 1)*exp(-s)", "K", "Ti"),
                ("s + a^3 + b*exp(-s)", "a", "b"),
                ("s^2 + s + k*(1 - exp(-tau*s))", "k", "tau"),
            ]
        ),
    ],
)
def test_each_equation_of_a_boundary_follows(problem):
    assert_follows(dk.derivation(dk.stability_boundary(*problem)), points=1)


@pytest.mark.parametrize(
    "problem",
    [
        ("(s + 1)^3 + K*exp(-s/2)", "K"),
        ("s^2 + 0.1*s + 1 + 0.4*exp(-tau*s)", "tau"),
        ("T*s + 1 + 2*exp(-s)", "T"),
        pytest.param(("s + 1 + k^2*exp(-s) + k", "k", (0, 2)), marks=pytest.mark.slow),
    ],
)
def test_each_equation_of_a_range_follows(problem):
    assert_follows(dk.derivation(dk.parameter_range(*problem)), points=1)


def test_the_side_of_a_curve_is_the_one_that_a_count_finds():
    """At omega = pi/2 the curve of s + a + b exp(-s) passes (0, pi/2) towards the upper right, and sin(omega) > 0."""
    text = dk.derivation(dk.stability_boundary("s + a + b*exp(-s)", "a", "b")).markdown
    assert re.search(r"\\Delta\(\\omega\) = .* = \\sin", text)
    assert r"two more unstable roots is the left where $\Delta(\omega) > 0$" in text
    assert [dk.stability(f"s + {a} + 1.5708*exp(-s)").unstable_roots for a in (-0.1, 0.1)] == [2, 0]


def test_the_delayed_oscillator_has_its_straight_boundaries():
    steps = dk.derivation(dk.stability_boundary("s^2 + a + b*exp(-s)", "a", "b")).steps
    (line,) = (step.claims[1].lhs for step in steps if step.claims[0].has(sympy.pi))
    a, b, n = sorted(line.free_symbols, key=str)
    assert line == a + (-1) ** n * b - (n * sympy.pi) ** 2


def test_the_rates_and_counts_of_an_integrator_are_the_known_ones():
    text = dk.derivation(dk.parameter_range("s + k*exp(-s)", "k")).markdown
    rates = {round(float(k), 2): float(rate) for k, _, rate, _ in rows(text, "The critical values")}
    assert rates[0] == -1
    assert rates[1.57] == pytest.approx(2 * math.pi / (4 + math.pi**2), abs=1e-4)
    assert [row[2] for row in rows(text, "The count")] == ["3", "1", "0", "2", "4"]
    assert text.count("**Proposition.**") == 1


def test_the_rate_at_zero_leaves_out_the_root_of_a_hold():
    """Near 0, f is K + 1 + (1 - K/4) s."""
    first = rows(dk.derivation(dk.parameter_range(HOLD, "K")).markdown, "The critical values")[0]
    assert list(map(float, first[:3])) == [-1, 0, -0.8]


def test_a_double_root_is_given_no_direction():
    text = dk.derivation(dk.parameter_range("(s + k*exp(-s))^2", "k")).markdown
    assert {row[3] for row in rows(text, "The critical values")} == {r"\text{the counts decide}"}


def test_a_boundary_is_still_five_formulas_and_keeps_its_model_when_pickled():
    boundary = pickle.loads(pickle.dumps(dk.stability_boundary("s + a + b*exp(-s)", "a", "b")))
    assert len(boundary) == 5
    assert "Proposition" in dk.derivation(boundary).markdown


def test_a_chart_has_the_derivation_of_its_boundaries_if_they_have_a_formula():
    assert "1 of the 2 points" in dk.derivation(dk.stability_chart("s + a + b*exp(-s)", {"a": 0, "b": [1, 2]})).markdown
    assert "1 of the 1 points" in dk.derivation(dk.stability_chart("s + k*exp(-tau*s)", {"k": 1, "tau": 1})).markdown
    with pytest.raises(dk.InputError, match="no closed form"):
        dk.derivation(dk.stability_chart("s + k*tau*exp(-tau*s)", {"k": 1, "tau": 1}))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_a_name_in_the_note_of_a_range_stays_a_name():
    s, name = sympy.Symbol("s"), r"\input{x}%"
    found = dk.parameter_range(s + sympy.exp(-(1 + sympy.Symbol(name)) * s), name, (-3, 3))
    assert name in found.note
    assert r"\input" not in (written := dk.derivation(found)).latex
    assert written.pdf().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("model", "proposition"),
    [("s + K*exp(-s)", r"0 < K < \frac{\pi}{2}"), ("s + 1 + K*exp(-s)", "-1 < K < 2.26182633")],
)
def test_the_ends_of_a_range_are_exact_where_they_have_a_closed_form(model, proposition):
    assert proposition in dk.derivation(dk.parameter_range(model, "K")).latex
