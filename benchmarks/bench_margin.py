"""Delay margins beside YALTAPy, a Routh array on plain SymPy expressions, and QZ."""

import contextlib
import io
import math

import numpy as np
import scipy.linalg
import sympy
import yaltapy
from systems import case, dense
from timing import import_seconds, in_fresh_process, milliseconds, report, seconds

import delaykit as dk

FOURTH_ORDER = "s^4 + 4*s^3 + 6*s^2 + 4*s + 1 + (s + 2)*exp(-tau*s)"


def margin(matrices: np.ndarray, method: str) -> float:
    return dk.delay_margin(dk.DelaySystem(A=matrices, delays=[0, "tau"]), method=method).value


def yalta(rows: np.ndarray, up_to: float) -> dict:
    with contextlib.redirect_stdout(io.StringIO()):
        return yaltapy.thread_stability_windows(rows, np.array([1]), 1, up_to / 2, 0, up_to, 0)


def plain_routh(matrices: np.ndarray) -> float:
    """The paper's direct method as one would first write it, with `cancel` on each entry."""
    s, z, T = sympy.symbols("s z T")
    A0, A1 = (sympy.Matrix(A).applyfunc(lambda x: sympy.Rational(str(float(x)))) for A in matrices)
    size = A0.rows
    parts = sympy.Poly((A0 + A1 * z).charpoly(s).as_expr(), z).all_coeffs()[::-1]
    p = sympy.Poly(sum(a * (1 - T * s) ** k * (1 + T * s) ** (size - k) for k, a in enumerate(parts)), s)
    rows = [p.all_coeffs()[0::2], p.all_coeffs()[1::2]]
    while len(rows) < p.degree():
        upper, lower = rows[-2], [*rows[-1], 0]
        rows.append([sympy.cancel(upper[j] - upper[0] * lower[j] / lower[0]) for j in range(1, len(upper))])
    delays = []
    for root in sympy.Poly(sympy.numer(rows[-1][0]), T).sqf_part().nroots(n=30, maxsteps=500):
        square = (rows[-2][1] / rows[-2][0]).subs(T, root) if root.is_real and root else -1
        if square > 0:
            delays.append(2 * math.atan(math.sqrt(square) * root) % math.tau / math.sqrt(square))
    return min(delays)


def kronecker_qz(matrices: np.ndarray) -> float:
    """The pencil of Chen, Gu and Nett (1995), whose eigenvalues on the unit circle are the critical z."""
    A0, A1 = matrices
    one, zero, identity = np.eye(len(A0)), np.zeros((A0.size, A0.size)), np.eye(A0.size)
    left = np.block([[zero, identity], [-np.kron(one, A1), -np.kron(A0, one) - np.kron(one, A0)]])
    values = scipy.linalg.eigvals(left, np.block([[identity, zero], [zero, np.kron(A1, one)]]))
    return min(
        -np.angle(z) % math.tau / root.imag
        for z in values[np.abs(np.abs(values) - 1) < 1e-7]
        for root in np.linalg.eigvals(A0 + A1 * z)
        if abs(root.real) < 1e-7 and root.imag > 0
    )


def run() -> None:
    texts = [case("delay_margin", name)["model"]["characteristic"] for name in ("state-P and state-PD", "state-PI")]
    for text in (*texts, FOURTH_ORDER, case("delay_margin", "pendulum on a cart")["model"]["characteristic"]):
        quasi, value = dk.QuasiPolynomial(text).quasi, dk.delay_margin(text).value
        rows = np.array(
            [[quasi.terms.get((k, d), 0) for k in range(quasi.degree, -1, -1)] for d in quasi.delays], float
        )
        assert math.isclose(yalta(rows, 2 * value)["StabilityWindows"][0, 1], value, rel_tol=1e-4)
        ours, theirs = (
            seconds(lambda t=text: dk.delay_margin(t)),
            seconds(lambda r=rows, v=value: yalta(r, 2 * v)),
        )
        report(
            f"order {quasi.degree}, from text: times as fast as YALTAPy",
            theirs / ours,
            least=5,
            note=milliseconds(ours, theirs),
        )

    five, ten = dense(5, decimals=2), dense(10, decimals=2)
    assert math.isclose(margin(five, "resultant"), plain_routh(five), rel_tol=1e-9)
    assert math.isclose(margin(ten, "resultant"), kronecker_qz(ten), rel_tol=1e-9)
    theirs = seconds(lambda: plain_routh(five))
    for matrices, least in ((five, 50), (ten, 1)):
        ours = seconds(lambda m=matrices: margin(m, "resultant"))
        what = f"{len(matrices[0])} states, exact: times as fast as plain SymPy on 5"
        report(what, theirs / ours, least=least, note=milliseconds(ours, theirs))

    for states, least in ((20, 5), (30, 20)):
        matrices, found = dense(states), []
        theirs = seconds(lambda m=matrices, found=found: found.append(kronecker_qz(m)))
        assert math.isclose(margin(matrices, "numeric"), found[0], rel_tol=1e-8)
        ours = seconds(lambda m=matrices: margin(m, "numeric"))
        report(
            f"{states} states, numeric: times as fast as QZ",
            theirs / ours,
            least=least,
            note=milliseconds(ours, theirs),
        )

    work = "assert 0 < dk.delay_margin(dk.DelaySystem(A=dense(100), delays=[0, 'tau'])).value < 100"
    elapsed, megabytes = in_fresh_process("from systems import dense, dk", work)
    report("100 states, numeric: peak MB", megabytes, most=1000, note=f"{elapsed:.3g} s")

    ours, theirs = import_seconds("delaykit.symbolic.models", "sympy, numpy")
    report("import: times as long as SymPy and NumPy", ours / theirs, most=1.5, note=milliseconds(ours, theirs))
