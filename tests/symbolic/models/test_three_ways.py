"""One random system as equations in time, as matrices and as a transfer matrix."""

import numpy as np
import pytest
import scipy.signal
import sympy

import delaykit as dk

s, z = dk.s, sympy.Symbol("z")


def drawn(seed):
    """A0, A1, B, C in tenths, and a gain. A chain from u1 to y1 reaches and shows every state."""
    generator = np.random.default_rng(seed)
    states, inputs, outputs = generator.integers(2, 4), generator.integers(1, 4), 2

    def tenths(*shape, filled=0.7):
        return generator.integers(-15, 16, shape) * (generator.random(shape) < filled)

    A0, A1 = np.tril(tenths(states, states)) + 10 * np.eye(states, k=1, dtype=int), np.tril(tenths(states, states))
    A0[:, 0] *= seed % 4 != 0  # an integrator
    B, C = tenths(states, inputs), tenths(outputs, states)
    B[:, 0], C[0] = 10 * np.eye(states)[-1], 10 * np.eye(states)[0]
    exact = (sympy.Matrix(matrix) / 10 for matrix in (A0, A1 * (seed % 2), B, C))
    lags = [sympy.Rational(int(k), 10) for k in generator.integers(0, 6, inputs + outputs)]
    return *exact, lags[:inputs], lags[inputs:], tenths(inputs, outputs, filled=1) / 10


def terms(row, name, lags):
    return " + ".join(f"({value})*{name}{k}(t - {lag})" for k, (value, lag) in enumerate(zip(row, lags, strict=True)))


@pytest.mark.parametrize("seed", range(8))
def test_all_three_have_the_same_roots_in_closed_loop(seed):
    A0, A1, B, C, before, after, gain = drawn(seed)
    size, lag = A0.rows, sympy.Rational(7, 10)
    matrices = dk.DelaySystem([A0, A1], [0, lag], B=B, C=C, input_delay=before, output_delay=after)
    lines = [
        f"x{i}' = {terms(A0[i, :], 'x', [0] * size)} + {terms(A1[i, :], 'x', [lag] * size)}"
        f" + {terms(B[i, :], 'u', before)}"
        for i in range(size)
    ]
    lines += [f"y{i} = {terms(C[i, :], 'x', [late] * size)}" for i, late in enumerate(after)]
    equations = dk.Equations(lines, inputs=[f"u{k}" for k in range(B.cols)], outputs=["y0", "y1"])
    pencil = s * sympy.eye(size) - A0 - z * A1
    entries = (C * pencil.adjugate() * B / pencil.det()).applyfunc(sympy.cancel).subs(z, sympy.exp(-lag * s))
    transfer = dk.TransferFunction(entries, delay=[[late + early for early in before] for late in after])

    expected = dk.roots(dk.feedback(matrices, gain), -2).values
    assert len(expected)
    for model in (equations, transfer, dk.TransferFunction(matrices)):
        assert dk.roots(dk.feedback(model, gain), -2).values == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_coefficients_from_floats_bring_no_false_root(seed):
    generator = np.random.default_rng(seed)
    A, B, C, gain = (generator.normal(size=shape) for shape in ((3, 3), (3, 2), (2, 3), (2, 2)))
    (first, bottom), (second, _) = (scipy.signal.ss2tf(A, B, C, np.zeros((2, 2)), k) for k in range(2))
    transfer = dk.TransferFunction(np.stack([first, second], axis=1), bottom, delay=[[0.1, 0.3], [0.1, 0.3]])
    matrices = dk.DelaySystem(A, B=B, C=C, input_delay=[0.1, 0.3])
    expected = dk.roots(dk.feedback(matrices, gain), -5).values
    assert dk.roots(dk.feedback(transfer, gain), -5).values == pytest.approx(expected, abs=1e-7)


def test_rounding_that_cannot_be_undone_is_warned_of():
    rounded = dk.TransferFunction([[1 / 3, 1], [1, 3]], "s", delay=[[0, 0], [0, 1]])
    with pytest.warns(dk.DelayKitWarning, match="rounding"):
        dk.characteristic(rounded)
