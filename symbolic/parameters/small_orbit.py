"""A check of a normal form: the small orbit that it predicts is put into the equations as they were written."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import mpmath
import sympy

from ..algebra.compiled import compiled
from ..algebra.names import Expr
from ..equations.kernels import modes
from ..models import Equations
from ..notation.signals import LAG, Past, Signal
from .hopf_digits import Point
from .normal_form import Expanded, response

DIGITS = 45
SIZE = 1e-6  # of the orbit, beside that at which the nonlinear terms match the linear ones
TOLERANCE = 1e-7  # relative; the terms that were left out are SIZE**2
PHASES = 6  # a harmonic that aliases to the first or second is of two orders higher
SPANS = (10, 40, 100)  # times 1 / rate: where an integral over all the past is split, and ends

Orbit = Callable[[Expr, Any], Any]  # the value of a signal, when the lag has been taken from the time


def orbit_fits(model: Equations, equations: Expanded, found: Point) -> bool:
    """Whether the residual has no mean or second harmonic of second order, and no resonant term of third."""
    field, (mode, second, mean, cubic, _) = found
    with mpmath.workdps(DIGITS):
        size, shift = max(map(abs, mode.right)), -cubic.real / mode.speed.real
        bend = max(
            mpmath.sqrt(max(abs(cubic), abs(shift * mode.speed)) / field.frequency),
            max(map(abs, second + mean)) / size,
        )
        z = SIZE / bend
        values = {field.p.name: field.value + z**2 * shift}
        rate = mpmath.mpc(0, field.frequency + z**2 * (cubic + shift * mode.speed).imag)
        rest = {name: compiled(x, precise=True)(values) for name, x in equations.point.items()}
        harmonics = {
            name: (z**2 * b, 2 * z * q, 2 * z**2 * a)
            for name, q, a, b in zip(equations.variables, mode.right, second, mean, strict=True)
        }

        def orbit(signal: Expr, time: Any) -> Any:
            turn = mpmath.exp(rate * time)
            waves = (x * (m * rate) ** signal.order * turn**m for m, x in enumerate(harmonics.get(signal.name, ())))
            return (0 if signal.order else rest[signal.name]) + sum(waves, mpmath.mpc(0)).real

        times = [2 * mpmath.pi * k / PHASES / rate.imag for k in range(PHASES)]
        residuals = [_along(line.residual, orbit, values) for line in model.system.lines]
        samples = [[residual(time, 0) for time in times] for residual in residuals]
        steady, resonant, doubled = (
            [mpmath.fdot(row, [mpmath.exp(-m * rate * time) for time in times]) / PHASES for row in samples]
            for m in range(3)
        )
        errors = response(equations, 0, steady, field) + response(equations, 2, doubled, field)
        is_second_order_right = max(map(abs, errors)) <= TOLERANCE * z**2 * bend * size
        return bool(is_second_order_right and abs(mpmath.fdot(mode.left, resonant)) <= TOLERANCE * z**3 * abs(cubic))


def _along(expr: Expr, orbit: Orbit, values: Mapping[str, Any]) -> Callable[[Any, Any], Any]:
    """`expr` as a function of the time and the lag."""
    marks = {part: sympy.Symbol(f"<{index}>") for index, part in enumerate(expr.atoms(Signal, Past))}
    outer = expr.xreplace(marks)
    parts = {mark.name: _part(part, orbit, values) for part, mark in marks.items() if outer.has(mark)}
    function = compiled(outer, precise=True)
    return lambda time, lag: function({**values, LAG.name: lag} | {name: f(time, lag) for name, f in parts.items()})


def _part(part: Expr, orbit: Orbit, values: Mapping[str, Any]) -> Callable[[Any, Any], Any]:
    if isinstance(part, Signal):
        delay = compiled(part.delay, precise=True)
        return lambda time, lag: orbit(part, time - delay({**values, LAG.name: lag}))
    integrand = _along(part.integrand, orbit, values)
    ends = [compiled(end, precise=True)(values) for end in (part.low, part.high) if not end.is_infinite]
    if part.high.is_infinite:
        kernel = part.integrand.xreplace({signal: sympy.Dummy() for signal in part.atoms(Signal)})
        rates = [compiled(rate, precise=True)(values) for rate, _ in modes(kernel)]
        ends += sorted({ends[0] + span / rate for rate in rates if rate > 0 for span in SPANS})

    def integral(time: Any, _: Any) -> Any:
        with mpmath.workdps(DIGITS - 15):
            return mpmath.quad(lambda lag: integrand(time, lag), ends, method="gauss-legendre", maxdegree=7)

    return integral
