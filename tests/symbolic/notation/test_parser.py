import math
import random
import re

import pytest
import sympy

import delaykit as dk
from delaykit.symbolic.notation.matrix_text import split_matrix
from delaykit.symbolic.notation.parser import parse
from delaykit.symbolic.notation.plain_text import ratio_text

s, tau, K = dk.s, dk.symbol("tau"), dk.symbol("K")


@pytest.mark.parametrize(
    "text",
    [
        "s**2 + 4.6985 + (8*s + 15.3)*exp(-tau*s)",
        "s² + 4.6985 + (8s + 15.3)e^(−τs)",
        "s.^2 + 4.6985 + (8.*s+15.3).*exp(-s*tau) = 0",
        r"s^{2} + 4.6985 + \left(8s + 15.3\right) e^{-\tau s}",
        r"$f(s) = s^2 + \frac{9397}{2000} + (8\,s + 15.3) \cdot \mathrm{e}^{-s\tau} = 0$",
        "s^2 + 46985e-4 = −8se^(-τ s) − 1.53D+01·exp(−sτ);",
    ],
)
def test_every_notation_gives_the_same_model(text):
    expected = s**2 + sympy.Rational("4.6985") + (8 * s + sympy.Rational("15.3")) * sympy.exp(-tau * s)
    assert dk.QuasiPolynomial(text).expr == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-s^2", -(s**2)),
        ("2^3^2", 512),
        ("2^-1*s", s / 2),
        ("s(s+1)", s**2 + s),
        ("K(s+1)", K * s + K),
        ("Ke^{-2s}/(s+1)", K * sympy.exp(-2 * s) / (s + 1)),
        ("K/(s+1) e^(-s)", K * sympy.exp(-s) / (s + 1)),
        ("s^2 + e", s**2 + dk.symbol("e")),
        ("exp(-1 - s)", sympy.exp(-1) * sympy.exp(-s)),
        ("2π s", 2 * sympy.pi * s),
        ("Ks*s + `Ts`", dk.symbol("Ks") * s + dk.symbol("Ts")),
        ("2ζωₙs + Kₚ", 2 * dk.symbol("zeta") * dk.symbol("omega_n") * s + dk.symbol("K_p")),
        (r"K_{p} + \omega_n s + τ₁", dk.symbol("K_p") + dk.symbol("omega_n") * s + dk.symbol("tau1")),
        ("s⁻¹", 1 / s),
    ],
)
def test_precedence_and_names(text, expected):
    assert parse(text).expr == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("s + * 2", "position 5"),
        ("(s + 1", "expected ')'"),
        ("", "position 1"),
        ("s 2", "expected an operator"),
        ("s + exp(-s^2)", "linear in s"),
        ("s + exp(2*s)", "negative"),
        ("s + 2^s", "exponent"),
        ("s^0.5", "whole number"),
        ("s + nan", "NaN"),
        ("s + 1/0", "division by zero"),
        ("s + 9^9^9", "digits"),
        ("s + 1e999999999", "digits"),
        ("s + exp(exp(exp(9)))", "limit"),
        ("s^1000", "degree"),
        ("(s + a + b + c + d + f)^60", "multiply"),
        ("(" * 5000 + "s" + ")" * 5000, "nesting"),
        ("s+" * 60000 + "1", "characters"),
        ("__import__('os')", "unexpected character"),
        ("s + bessel(1)", "unknown function"),
        ("s + asin(2)", "not real"),
        ("1/2s", "(1/2)*s or 1/(2*s)"),
        ("Ks + 1", "the product K*s, or one name"),
        ("s + exp(-Ls)", "the product L*s"),
        ("s + 0,5", "0.5 or the two numbers 0 and 5"),
        ("s + e^-τs", "brackets"),
        ("s + 2j", "imaginary"),
        ("1 + G(s)", "two readings"),
        ("s + ωn", "omega_n or omega*n"),
        ("s + e^{-\tau s}", "raw string"),
    ],
)
def test_bad_text_names_its_cause(text, words):
    with pytest.raises(dk.DelayKitError, match=re.escape(words)):
        dk.QuasiPolynomial(text)


@pytest.mark.parametrize("backend", ["numpy", "mpmath"])
@pytest.mark.parametrize("name", ["sinh", "cosh", "tanh", "asin", "acos", "asinh", "atanh", "erf"])
def test_a_function_has_its_value_and_leaves_its_name_free(name, backend):
    value = dk.lambdify(f"{name}(a) + {name}", backend)(**{"a": 0.3, name: 1})
    assert float(value) == pytest.approx(getattr(math, name)(0.3) + 1)


@pytest.mark.filterwarnings("ignore::delaykit.DelayKitWarning")
def test_any_text_gives_a_model_that_prints_back_or_our_own_error():
    pieces = [
        *"ss+-*/^()(){}.,= 0129²τ−eKa_`\\",
        "exp(",
        "e^",
        r"\frac",
        "sqrt(",
        "1e9",
        "pi",
        "log(",
        "(s+1)",
        "-s)",
    ]
    generator, read = random.Random(0), 0
    for _ in range(8000):
        try:
            ratio = parse("".join(generator.choices(pieces, k=generator.randint(1, 9))))
        except dk.DelayKitError:
            continue
        read += 1
        again = parse(ratio_text(ratio))
        assert again == ratio or sympy.simplify(again.expr - ratio.expr) == 0
    assert read > 300


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("[1 -2; 3 - 4, +5];", [["1", "-2"], ["3 - 4", "+5"]]),
        ("[a*(b - c) ...\n 2 % note\n 3 4]", [["a*(b - c)", "2"], ["3", "4"]]),
        ("[0 1]'", [["0"], ["1"]]),
        ("[[0, 1], [-2, k]]", [["0", "1"], ["-2", "k"]]),
    ],
)
def test_matlab_matrices(text, rows):
    assert split_matrix(text) == rows
