import re

import pytest
import sympy
from following import assert_follows

import delaykit as dk
from delaykit.bridges.derivations.page import Page
from delaykit.bridges.derivations.steps import equal

a, b, tau = map(dk.symbol, ("a", "b", "tau"))


def first_order(sign=1, root=1):
    page = Page({"a", "b", "tau"})
    s, omega, f = page.symbol("s"), page.symbol("omega", positive=True), page.function("f")
    page.heading("Crossings")
    page.let(equal(f(s), s + a + b * sympy.exp(-tau * s)))
    page.let(equal(f(sympy.I * omega), 0))
    parts = page.show(equal(b * sympy.cos(omega * tau), -a), equal(b * sympy.sin(omega * tau), sign * omega))
    page.text(f"Square and add {parts}:")
    squared = page.show(equal(omega**2 + a**2 - b**2, 0), powers=omega)
    page.proposition("The frequency is")
    page.show(equal(omega, root * sympy.sqrt(b**2 - a**2)), solves=[squared])
    return page.finish("First order", "proved")


def test_a_right_chain_of_equations_follows():
    assert_follows(first_order())


@pytest.mark.parametrize(("slip", "number"), [({"sign": -1}, 3), ({"root": 2}, 5)])
def test_a_slip_is_found_at_its_equation(slip, number):
    with pytest.raises(AssertionError, match=rf"^\({number}\)"):
        assert_follows(first_order(**slip))


def test_a_reference_names_its_equation():
    written = first_order()
    assert re.findall(r"\\eqref\{(.*?)\}", written.latex) == re.findall(r"\\label\{(.*?)\}", written.latex)[2:3]
    assert all(part in written.markdown for part in ("add (3):", r"\tag{3}", "**Proposition.**"))


def test_two_derivations_in_one_paper_share_no_label():
    first, second = (set(re.findall(r"\\label\{(.*?)\}", first_order(sign).fragment)) for sign in (1, -1))
    assert len(first | second) == 10


@pytest.mark.slow
def test_a_figure_is_saved_beside_the_text_under_a_harmless_name(tmp_path):
    written = dk.derivation("s + exp(-tau*s)", figure=True)
    written.save(tmp_path / "50% {a}.tex")
    written.save(tmp_path / "margin.md")
    (name,) = re.findall(r"includegraphics\[.*\]\{([\w.-]+)\}", (tmp_path / "50% {a}.tex").read_text())
    assert (tmp_path / name).read_bytes().startswith(b"%PDF")
    assert "(margin-figure.png)" in (tmp_path / "margin.md").read_text()
    assert (tmp_path / "margin-figure.png").read_bytes().startswith(b"\x89PNG")
    assert "data:image/png" in written._repr_markdown_()
