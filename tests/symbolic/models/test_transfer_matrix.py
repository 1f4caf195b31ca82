import pickle

import numpy as np
import pytest
import sympy

import delaykit as dk

WOOD_BERRY = [
    ["12.8*exp(-s)/(16.7*s + 1)", "-18.9*exp(-3*s)/(21*s + 1)"],
    ["6.6*exp(-7*s)/(10.9*s + 1)", "-19.4*exp(-3*s)/(14.4*s + 1)"],
]
PI = {"kp": [[0.375, 0], [0, -0.075]], "ki": [[0.045, 0], [0, -0.003]]}
F = "(s + 1 + 0.5*exp(-s))"
s = dk.s


def values_of(expr, point):
    return np.array(sympy.Matrix([expr]).subs(s, point).evalf(), complex)


def described(model, point):
    """R P^-1 Q + W, straight from the description."""
    parts = model.description()

    def at(matrix):
        weights = (
            (complex(w.factor) * point**w.power * np.exp(-float(w.delay) * point), A) for w, A in matrix.terms.items()
        )
        return sum((weight * A for weight, A in weights), np.zeros(matrix.shape, complex))

    return at(parts.R) @ np.linalg.solve(at(parts.P), at(parts.Q)) + at(parts.W)


@pytest.mark.parametrize(
    ("document", "abscissa"),
    [
        ({"loop": WOOD_BERRY, "controller": PI}, -0.018273420476807474),
        (
            {"loop": WOOD_BERRY, "controller": {"loop": "[0.375 + 0.045/s, 0; 0, -0.075 - 0.003/s]"}},
            -0.018273420476807474,
        ),
        (
            {"loop": [["exp(-0.1*s)/(s - 1)", "exp(-0.2*s)/(s - 1)"]], "controller": {"kp": [[1], [1]]}},
            -1.5190683252322927,
        ),
    ],
)
def test_closed_loops_have_their_known_abscissa(document, abscissa):
    assert dk.roots(document).values.real.max() == pytest.approx(abscissa, rel=1e-9)


@pytest.mark.parametrize(
    ("text", "modes", "divisor"),
    [
        ("[1/s, 2/s]", "s", 0),
        ("[1/s; exp(-s)/s]", "s", 0),
        ("[1/s, 1/s; 1/s, 2/s]", "s^2", 0),
        ("[1/s, 2/s; 3/s, 6/s]", "s", 0),
        ("[1/s, 1/s, 0; 0, 0, 1/s; 0, 0, 1/s]", "s^2", 0),
        ("[1/s^2, 1/s; 1/s, 1]", "s^2", 0),
        ("[1/s, 1/s^2; 0, 1/s]", "s^2", 0),
        ("[1/(s-1), 1/(s-1); 1/(s-1), 2/((s-1)*(s+1))]", "s^2 - 1", 0),
        ("[s/(s^2+1), 1/(s^2+1); -1/(s^2+1), s/(s^2+1)]", "s^2 + 1", 0),
        ("[s*exp(-0.3s)/(s^2+1), exp(-0.5s)/(s^2+1); -exp(-s)/(s^2+1), s*exp(-1.2s)/(s^2+1)]", "s^2 + 1", 0),
        ("[exp(-s)/s, exp(-2s)/s; exp(-3s)/s, exp(-5s)/s]", "s", 1),
        ("[exp(-s)/(s-1), exp(-2s)/(s-1); exp(-3s)/(s-1), exp(-5s)/(s-1)]", "(s - 1)^2", 0),
        ("[1/(s-1), 1/(s-1); 1/(s-1), exp(1-s)/(s-1)]", "s - 1", 1),
        ("[1/(s^2+pi^2), 1/(s^2+pi^2); 1/(s^2+pi^2), exp(-2s)/(s^2+pi^2)]", "s^2 + pi^2", 2),
        ("[1/(s^2-2*sqrt(2)*s+2), 1/(s-sqrt(2))]", "(s - sqrt(2))^2", 1),
        ("[1/(s^2-2), 1/(s-sqrt(2))]", "s^2 - 2", 1),
        ("[1/(1e-6s+1), 1e-30/(1e-6s+1); 1/(1e-6s+1), 2e-30/(1e-6s+1)]", "(s + 1e6)^2", 0),
        ("[(s-1)/((s-1)*(s+2)), 1/(s+2)]", "(s - 1)*(s + 2)", 0),
        ("[(1 - exp(-s))/s, 1/(s+2)]", "s*(s + 2)", 0),
        ("[hold(1), hold(2)/(s+1); hold(1), 1/s]", "s*(s + 1)", 1),
        (f"[1/{F}, 2/{F}; exp(-s)/{F}, 2exp(-s)/{F}]", F, 0),
        (f"[1/{F}, 2/{F}; 1/{F}, 3/{F}]", f"{F}^2", 0),
        (f"[1/{F}, 1/{F}; 1/{F}, 1/{F} + 1/s]", f"s*{F}", 0),
        ("[1/(1-0.5exp(-s)), 2/(1-0.5exp(-s)); 2/(1-0.5exp(-s)), 4/(1-0.5exp(-s))]", "1 - 0.5*exp(-s)", 0),
    ],
)
def test_a_pole_counts_as_often_as_the_minors_need(text, modes, divisor):
    G = dk.TransferFunction(text)
    found, points = dk.characteristic(G).expr / dk.QuasiPolynomial(modes).expr, (0.3 + 0.7j, -2 + 1j)
    assert values_of(found, points[0]) == pytest.approx(values_of(found, points[1]), rel=1e-9, abs=0)
    assert G.description().divisor.degree == divisor
    np.testing.assert_allclose(described(G, points[0]), values_of(G.expr, points[0]), rtol=1e-12, atol=1e-40)


def test_the_count_is_generic_in_the_names_and_renewed_by_subs():
    G = dk.TransferFunction("[1/(s - a), 1/(s - a); 1/(s - a), k/(s - 1)]")
    cases = [({"a": 2, "k": 1}, 3), ({"a": 1, "k": 2}, 2), ({"a": 1, "k": 1}, 1)]
    assert dk.characteristic(G).quasi.degree == 3
    for values, count in cases:
        assert (
            dk.stability(G.subs(values)).unstable_roots == dk.stability(G.with_values(values)).unstable_roots == count
        )


def test_a_shared_denominator_that_cannot_be_counted_is_refused():
    d = "((s^2 + 1)*(1 + 0.5*exp(-s)) + s)"
    lead = "(1 + 0.5*exp(-s))"
    G = dk.TransferFunction([[f"({lead}*s + 1)/{d}", f"1/{d}"], [f"-{lead}^2/{d}", f"{lead}*s/{d}"]])
    with pytest.raises(dk.LimitError, match="Equations or a DelaySystem"):
        dk.stability(G)


@pytest.mark.parametrize(
    "given",
    [
        ["[exp(-s)/(s + 1)  1/s; 0  2*exp(-3*s)/(2*s + 1)]"],
        ["[exp(-s)/(s + 1)  1/s  % top, (row\n 0  2*exp(-3*s)/(2*s + 1)];  % done"],
        ["G(s) = [exp(-s)/(s + 1), 1/s\n 0, 2*exp(-3*s)/(2*s + 1)];"],
        [r"\begin{bmatrix} \frac{e^{-s}}{s+1} & \frac{1}{s} \\ 0 & \frac{2e^{-3s}}{2s+1} \end{bmatrix}"],
        [sympy.Matrix([[sympy.exp(-s) / (s + 1), 1 / s], [0, 2 * sympy.exp(-3 * s) / (2 * s + 1)]])],
        [np.array([["exp(-s)/(s + 1)", "1/s"], ["0", "2*exp(-3*s)/(2*s + 1)"]])],
        [[["exp(-s)", 1], [0, "2*exp(-3*s)"]], [[[1, 1], "s"], [1, [2, 1]]]],
        [[[dk.TransferFunction([1], [1, 1], delay=1), dk.PID(ki=1)], [0, "2*exp(-3*s)/(2*s + 1)"]]],
    ],
)
def test_ways_to_write_one_matrix(given):
    expected = dk.TransferFunction([["1/(s + 1)", "1/s"], [0, "2/(2*s + 1)"]], delay=[[1, 0], [0, 3]])
    assert dk.TransferFunction(*given) == expected
    assert isinstance(expected, dk.TransferFunction)
    if len(given) == 1:
        assert dk.feedback(*given) == dk.feedback(expected)


@pytest.mark.parametrize(
    ("given", "text"),
    [
        (([1, 2], [1, 3, 2]), "(s + 2)/(s^2 + 3*s + 2)"),
        ((np.array([[1, 2]]), np.array([[1], [3], [2]])), "(s + 2)/(s^2 + 3*s + 2)"),
        (("[1 2]", "[1, 3, 2]"), "(s + 2)/(s^2 + 3*s + 2)"),
        (("[s + 2]/[s^2 + 1]",), "(s + 2)/(s^2 + 1)"),
        (("[s -1]",), "s - 1"),
        (("[s^2\n + 1]",), "s^2 + 1"),
        (([["1/s"]],), "1/s"),
    ],
)
def test_coefficients_and_brackets_stay_scalar(given, text):
    assert dk.TransferFunction(*given) == dk.TransferFunction(text)


@pytest.mark.parametrize(
    "text",
    [
        "exp(-s)/(5s + 1) * [1 -2; 0 3]",
        "G = -[-1, 2; 0, -3]*exp(-s)/(5s + 1)",
        "exp(-s)*[1, -2; 0, 3]/(5s + 1);",
        r"G(s) = \frac{e^{-s}}{5s+1}\begin{bmatrix} 1 & -2 \\ 0 & 3 \end{bmatrix}",
        r"$\frac{1}{5s+1} \left[\begin{array}{cc} 1 & -2 \\ 0 & 3 \end{array}\right] e^{-s}$",
    ],
)
def test_a_factor_outside_the_matrix_goes_into_each_entry(text):
    assert dk.feedback(text).plant == dk.TransferFunction("[1/(5s + 1), -2/(5s + 1); 0, 3/(5s + 1)]", delay=1)


def test_a_row_without_commas_is_read_as_matlab_does():
    with pytest.warns(dk.DelayKitWarning, match="commas"):
        assert dk.TransferFunction("[exp(-s)/(s+1)  exp(-2*s)/(s+2)]").inputs == 2


def test_arithmetic_and_indexing_agree_with_sympy():
    G, H = dk.TransferFunction(WOOD_BERRY), dk.TransferFunction("[1/s, 0; exp(-s), s/(s + 1)]")
    A, B, K = G.expr, H.expr, [[1, 2], [3, 4]]
    pairs = [
        (G + H, A + B),
        (G - 2 * H, A - 2 * B),
        (G * H, A * B),
        (K * G @ H, sympy.Matrix(K) * A * B),
        (np.eye(2) - G, sympy.eye(2) - A),
        (G / "s + 1", A / (s + 1)),
        (H**2, B * B),
        (G[:, 1], A[:, 1]),
        ((G * H)[[1, 0], :], (A * B)[[1, 0], :]),
    ]
    for model, expected in pairs:
        np.testing.assert_allclose(values_of(model.expr, 0.2j), values_of(expected, 0.2j), atol=1e-12)
        np.testing.assert_allclose(described(model, 0.2j), values_of(expected, 0.2j), atol=1e-12)
    assert G[-1, 0] == dk.TransferFunction(WOOD_BERRY[1][0])


def test_a_product_keeps_a_pole_that_meets_a_zero():
    row, column = (
        dk.TransferFunction("[1/(s - 1), 1/(s - 1); 0, 1]"),
        dk.TransferFunction("[s/(s + 1), 0; -1/(s + 1), 0]"),
    )
    assert dk.stability(dk.feedback(row * column)).unstable_roots == 1


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_saving_and_pickling(tmp_path, suffix):
    G = dk.TransferFunction([["K*exp(-tau*s)/(s + 1)", "hold(1) + hold(2)*exp(-3*s)"], ["`Ks`", "hold(T)/s"]])
    for model in (G, G.with_values(K=2), dk.feedback(G, dk.PID(**PI)), G * G / "s", dk.deflate(G), dk.loop(G, G)):
        model.save(tmp_path / f"model.{suffix}")
        assert dk.load(tmp_path / f"model.{suffix}") == pickle.loads(pickle.dumps(model)) == model


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: dk.TransferFunction([["1/s", 1], [2]]), "row 2 has 1 entries"),
        (lambda: dk.TransferFunction([[]]), "empty"),
        (lambda: dk.TransferFunction("1 + [1/s, 0; 0, 1]"), "only a factor"),
        (lambda: dk.TransferFunction("s/[1/s, 0; 0, 1]"), "only a factor"),
        (lambda: dk.TransferFunction("[1/s, 0; 0, 1]^2"), "only a factor"),
        (lambda: dk.TransferFunction([["1/s", "exp(s)/s"]]), "row 1, column 2: the delay -1 is negative"),
        (lambda: dk.TransferFunction([["1/s", None]]), "row 1, column 2"),
        (lambda: dk.TransferFunction(["1/s", "2/s"]), "for a row"),
        (lambda: dk.TransferFunction([[1, 2], [0, 1]], [1, 3, 2]), "two readings"),
        (lambda: dk.TransferFunction([["1/s", 1]], delay=[[1], [2]]), "delay is 2 x 1"),
        (lambda: dk.TransferFunction([["1/s", 1]], delay=[[1, -2]]), "negative"),
        (lambda: dk.TransferFunction([["1/s", 1]], [["s"], ["s"]]), "denominators 2 x 1"),
        (lambda: dk.TransferFunction(WOOD_BERRY)[2, 0], "no output 2"),
        (lambda: dk.TransferFunction(WOOD_BERRY)[0], "two indices"),
        (lambda: dk.TransferFunction(WOOD_BERRY) + 1, "cannot be added"),
        (lambda: dk.delay_margin(WOOD_BERRY), "close it"),
    ],
)
def test_bad_input_is_named(build, words):
    with pytest.raises(dk.InputError, match=words):
        build()


def test_a_history_is_refused():
    with pytest.raises(dk.InputError, match="states"):
        dk.simulate(dk.feedback(WOOD_BERRY, PI), 10, history=1)
