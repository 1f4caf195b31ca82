import re
import shutil

import pytest

import delaykit as dk

GROWTH = dk.Equations("N' = r N (1 - N(t - tau)/K)", equilibrium="K").with_values(r=2, K=100)
MEMORY = ["x' = 1 - k*integral(x(u), u, t - 1, t)", "`50%`'' + `50%`' = x - integral(exp(-2r) `50%`(t - r), r, 0, inf)"]


def test_a_derivation_begins_at_the_equation_in_time():
    text = dk.derivation(GROWTH).markdown
    steps = ["model", "equilibrium", "linearisation", "trial solution", "characteristic equation"]
    assert re.findall("## The (.*)", text)[:5] == steps
    for formula in (r"\dot{N}(t) = - r N(t - \tau)", "N = K", r"\left(s + r\, e^{-\tau s}\right)\, \hat{N}"):
        assert formula in text
    assert "local" in text


def test_the_transform_of_each_integral_is_shown():
    text = dk.derivation(dk.parameter_range(MEMORY, "k", (0, 9))).markdown
    assert r"\frac{1 - e^{- s}}{s}" in text
    assert r"\frac{1}{s + 2}" in text
    assert "local" not in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_an_opening_with_integrals_and_odd_names_compiles():
    assert dk.derivation(dk.parameter_range(MEMORY, "k", (0, 9))).pdf().startswith(b"%PDF")
