"""The derivations of stability conditions."""

import random
import re
import shutil
import subprocess

import pytest
import sympy
from following import assert_follows
from sympy.core.function import AppliedUndef

import delaykit as dk

FAMILIES = [
    ("s + a + b*exp(-tau*s)", None),
    *(
        pytest.param(*family, marks=pytest.mark.slow)
        for family in [
            ("s^2 + k + p*exp(-tau*s)", None),
            ("(s + 1)^3 + K*exp(-tau*s)", "K > 0"),
            ("s^2 + c*s + k + p*exp(-tau*s)", "c > 0, k > 0"),
            ("s + a*exp(-tau*s) + b*exp(-2*tau*s)", "a > 0, b > 0"),
            ("s*(s + 1)*(s + a) + K*exp(-tau*s)", "a > 0, K > 0"),
            ("s + a + (c*s + b)*exp(-tau*s)", "-1 < c < 1"),
        ]
    ),
]


@pytest.mark.parametrize(("model", "assume"), FAMILIES)
def test_each_equation_follows_and_the_count_is_that_of_the_argument_principle(model, assume):
    found = dk.stability_conditions(model, assume)
    written = dk.derivation(found)
    assert_follows(written, points=1)
    claims = (step.claims[0] for step in written.steps if isinstance(step.claims[0], sympy.Eq))
    count = next(claim.rhs for claim in claims if isinstance(claim.lhs, AppliedUndef) and claim.lhs.name == "N")
    draw, tried = random.Random(14), 0
    while tried < 6:
        values = {name: sympy.Rational(draw.randint(-2000, 3000), 997) for name in sorted(found.model.names)}
        values["tau"] = 3 * abs(values["tau"])
        at = {dk.symbol(name): value for name, value in values.items()}
        if found.assumptions.subs(at):
            assert count.subs(at) == dk.stability(found.model.subs(values)).unstable_roots
            tried += 1


def test_the_proposition_has_the_textbook_windows_of_the_undamped_oscillator():
    written = dk.derivation(dk.stability_conditions("s^2 + k + p*exp(-tau*s)", "0 < p < k"))
    assert written.markdown.count("**Proposition.**") == 1
    low, high = written.steps[-1].claims
    at = dict(zip(map(dk.symbol, "kpn"), (5, 4, 1), strict=True))
    assert (low.lhs.subs(at), high.rhs.subs(at)) == (3 * sympy.pi, 4 * sympy.pi / 3)


def test_a_frequency_without_a_formula_is_named_with_its_reason():
    text = dk.derivation(dk.stability_conditions("s*(s + 1)*(s + a) + K*exp(-tau*s)", "a > 0, K > 0")).latex
    assert re.search(r"Let \$\\omega_\{1\}\$ be the only positive root .* since", text)
    assert not re.search("PositiveRoot|FirstCrossing|RootCount|IsStable", text)


def test_an_unstable_chain_leaves_no_window():
    assert "stable at no positive delay" in dk.derivation(dk.stability_conditions("s + a + 2*s*exp(-tau*s)")).latex


def test_a_numeric_delay_gets_no_tau():
    assert "tau" not in dk.derivation(dk.stability_conditions("s + a + b*exp(-s)")).latex


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
@pytest.mark.parametrize(
    "model",
    [
        "m*s^2 + c*s + k + g*s*exp(-tau*s)",
        "(s + a)*(s + b*exp(-tau*s))^2",
        "s + a + b*hold(tau) = 0",
        "s + 1 + a*exp(-tau*s) + exp(-3*tau*s)",
        "x' = -a*integral(exp(-r/T)*x(t - r), r, 0, inf)",
    ],
)
def test_each_kind_compiles_within_the_margins(model, tmp_path):
    dk.derivation(dk.stability_conditions(model)).save(tmp_path / "page.tex")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=True)
    assert "Overfull" not in run.stdout


@pytest.mark.slow
def test_conditions_are_drawn_along_their_one_name_or_by_another_result():
    assert dk.derivation(dk.stability_conditions("s + K*exp(-s)"), figure=True).picture
    found = dk.stability_conditions("s + K*exp(-tau*s)")
    assert dk.derivation(found, figure=dk.delay_margin("s + exp(-tau*s)")).picture
    with pytest.raises(dk.InputError, match="K, tau have no frame"):
        dk.derivation(found, figure=True)
