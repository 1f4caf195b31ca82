import numpy as np
import pytest
import sympy

import delaykit as dk

s, T = dk.s, dk.symbol("T")
EXAMPLE_1 = "s^2 + 4.6985 + (8*s + 15.3)*exp(-tau*s)"
EXAMPLE_7 = (
    "s^5 - 20.601*s^3 + (-0.02435*s^5 + 35.8464*s^4 + 464.085305*s^3 + 3074.068942*s^2"
    " + 10236.30336*s + 19192.069161)*exp(-tau*s)"
)


@pytest.mark.parametrize(
    ("coefficients", "counts"),
    [
        ([1, 1, 12, 22, 39, 59, 48, 38, 20], (2, 4, 2)),
        ([1, 3, 10, 24, 48, 96, 128, 192, 128], (2, 2, 4)),
        ([1, 3, 30, 30, 200], (0, 2, 2)),
        ([1, 1, -6, 0, 1, 1, -6], (3, 0, 3)),
        ([1, 0, 0, 0, 1], (2, 0, 2)),
        ([1, 0, 0], (0, 2, 0)),
        ([-1, -2, -1], (0, 0, 2)),
        ([0, 0, 5], (0, 0, 0)),
        ([1, "pi", "sqrt(2)", "pi*sqrt(2)"], (0, 2, 1)),
    ],
)
def test_routh_counts(coefficients, counts):
    assert dk.routh(coefficients).counts == counts


def test_routh_counts_the_roots_that_a_polynomial_was_built_from():
    factors = {
        (1, 1): (0, 0, 1), (1, -1): (1, 0, 0), (1, 0): (0, 1, 0), (1, 0, 1): (0, 2, 0), (1, 0, 4): (0, 2, 0),
        (1, 1, 1): (0, 0, 2), (1, -1, 1): (2, 0, 0), (1, -2): (1, 0, 0), (1, 2, 2): (0, 0, 2), (-1, -3): (0, 0, 1),
    }  # fmt: skip
    generator = np.random.default_rng(0)
    for _ in range(400):
        chosen = [list(factors)[k] for k in generator.integers(len(factors), size=generator.integers(1, 7))]
        product = np.ones(1, int)
        for factor in chosen:
            product = np.convolve(product, factor)
        assert dk.routh(product).counts == tuple(np.sum([factors[factor] for factor in chosen], axis=0))


def test_the_first_column_holds_the_hurwitz_minors():
    names = list("abcdefg")
    H, rows = dk.hurwitz(names), dk.routh(names).rows
    for order in range(1, 7):
        assert sympy.expand(H[:order, :order].det(method="berkowitz") - rows[order][0]) == 0


def test_rekasius_equals_the_substitution():
    z = (1 - T * s) / (1 + T * s)
    a, b = dk.symbol("a"), dk.symbol("b")
    expected = sympy.cancel((s + a * z + b * z**3) * (1 + T * s) ** 3)
    assert sympy.expand(dk.rekasius("s + a*exp(-tau*s) + b*exp(-3*tau*s)") - expected) == 0
    assert {name.name for name in dk.rekasius("T*s + exp(-h*s)").free_symbols} == {"s", "T", "T_0"}


def test_the_pencil_of_example_1_has_the_papers_eigenvalues():
    assert [float(value) for value in dk.pencil(EXAMPLE_1).eigenvalues] == pytest.approx([0.0921855, 1.0232], rel=1e-4)


@pytest.mark.parametrize("model", [EXAMPLE_7, "s + exp(-tau*s) + exp(-2*tau*s)", "s + a + b*exp(-tau*s)"])
def test_the_determinant_is_that_of_the_pencil(model):
    result = dk.pencil(model)
    for value in (2, sympy.Rational(-1, 3)):
        assert sympy.expand((result.U * value + result.V).det() - result.determinant.subs(T, value)) == 0


def test_a_singular_pencil_is_deflated():
    result = dk.pencil(f"s*({EXAMPLE_7})")
    assert result.singular
    critical = dk.delay_margin(EXAMPLE_7).crossings[0].rekasius
    assert min(abs(float(value) - critical) for value in result.eigenvalues) < 1e-15


def test_a_gain_is_bounded_by_the_roots_of_its_minor():
    K = dk.symbol("K")
    low, high = sympy.solve((K - 16) * (52 - K) - 9 * K, K)
    assert dk.routh("s^4 + 3*s^3 + 12*s^2 + (K - 16)*s + K").conditions == (low < K).canonical & (high > K).canonical


def test_a_denominator_is_never_zero_in_the_conditions():
    c, k, m = map(dk.symbol, "ckm")
    expected = ((c > 0) & (k > 0) & (m > 0)) | ((c < 0) & (k < 0) & (m < 0))
    assert dk.routh("s^2 + c/m*s + k/m").conditions == expected


@pytest.mark.filterwarnings("error")
def test_a_number_has_an_array_of_one_row():
    assert dk.routh("3").counts == (0, 0, 0)
