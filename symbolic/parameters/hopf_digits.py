"""A Hopf point and its normal form in many digits. What changes with the precision is taken for zero."""

from __future__ import annotations

import random
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import flint
import mpmath

from ...numeric.errors import UndecidedError
from ..algebra.compiled import Compiled, compiled
from ..algebra.names import Expr, s
from ..algebra.precision import working_precision
from .normal_form import Expanded, Matrix, Mode, NormalForm, Vector, critical_mode, normal_form

DIGITS = (50, 80)
NEWTON_STEPS = 8  # from a float, three reach these digits unless the crossing is degenerate
AGREEMENT = 1e-6  # relative; rounding noise differs by many orders between the two precisions
STRAY = 1e-5  # relative; a root that Newton's method moves further is not the one that was found


@lru_cache(4096)
def _function(expr: Expr) -> Compiled:
    return compiled(expr, precise=True)


class Digits:
    """The `Arithmetic` of mpmath's numbers at the current precision, with the parameter `p` at `value`."""

    def __init__(self, p: Expr, value: Any, frequency: Any, scale: float) -> None:
        self.p, self.value, self.frequency, self.scale = p, value, frequency, scale
        self.reference: int | None = None
        self._known: dict[tuple[Expr, int], Any] = {}

    def at(self, expr: Expr, harmonic: int = 1) -> Any:
        if (key := (expr, harmonic)) not in self._known:
            point = {self.p.name: self.value, s.name: mpmath.mpc(0, harmonic * self.frequency)}
            self._known[key] = mpmath.mpc(_function(expr)(point))
        return self._known[key]

    def slope(self, expr: Expr, x: Expr) -> Any:
        """By a central difference, since an equilibrium may have no formula."""
        point = {self.p.name: self.value, s.name: mpmath.mpc(0, self.frequency)}
        step = mpmath.cbrt(mpmath.eps) * (self.frequency if x == s else self.scale)
        ahead, behind = (_function(expr)(point | {x.name: point[x.name] + way * step}) for way in (1, -1))
        return mpmath.mpc(ahead - behind) / (2 * step)

    def solve(self, matrix: Matrix, right: Vector) -> Vector:
        with working_precision(mpmath.mp.prec):
            A = flint.acb_mat(len(right), len(right))
            for place, entry in matrix.items():
                A[place] = flint.acb(mpmath.mpc(entry))
            found = A.solve(flint.acb_mat([[flint.acb(x)] for x in right]), algorithm="approx")
            return [mpmath.mpc(x.real.mid(), x.imag.mid()) for x in found.entries()]

    def borders(self, size: int) -> Iterator[tuple[Vector, Vector]]:
        """The mode comes out with 1 at the `reference`, if there is one."""
        draw = random.Random(0).uniform
        column, row = ([draw(1, 2) for _ in range(size)] for _ in range(2))
        yield column, row if self.reference is None else [int(k == self.reference) for k in range(size)]


class Point(NamedTuple):
    field: Digits
    form: NormalForm


class Settled(NamedTuple):
    """The normal form in floats, with zeros where it vanishes, and the `precise` one behind it."""

    value: float
    frequency: float
    form: NormalForm
    precise: Point


def settled(equations: Expanded, p: Expr, value: float, frequency: float) -> Settled:
    """The normal form at the simple Hopf point beside these floats. The first variable that oscillates has mode 1."""
    start, fields, modes = Digits(p, mpmath.mpf(value), mpmath.mpf(frequency), abs(value) or 1.0), [], []
    for digits in DIGITS:
        with mpmath.workdps(digits):
            field, mode = _polished(equations, start)
            fields.append(field)
            modes.append(mode)
    reference = next(k for k, x in enumerate(_agreed(modes[0].right, modes[1].right)) if x)
    forms = []
    for digits, field in zip(DIGITS, fields, strict=True):
        with mpmath.workdps(digits):
            field.reference = reference
            forms.append(normal_form(equations, _mode(equations, field), field))
    form = _agreed(*forms)
    if not form.mode.speed.real:
        raise _tangent(p, value)
    is_zero = abs(field.value) < 1e-20 * field.scale and not _agreed(fields[0].value, field.value)
    return Settled(0.0 if is_zero else float(field.value), float(field.frequency), form, Point(field, forms[1]))


def _mode(equations: Expanded, field: Digits) -> Mode:
    return critical_mode(equations.matrix(), len(equations.variables), field.p, field)


def _polished(equations: Expanded, start: Digits) -> tuple[Digits, Mode]:
    field = Digits(start.p, start.value, start.frequency, start.scale)
    for _ in range(NEWTON_STEPS):
        mode = _mode(equations, field)
        if abs(mode.miss) <= mpmath.eps**0.7 * field.frequency:
            return field, mode
        if not mode.speed.real:
            break
        step = -mode.miss.real / mode.speed.real
        frequency = field.frequency + mode.miss.imag + step * mode.speed.imag
        if not abs(frequency / start.frequency - 1) < STRAY:
            break
        field = Digits(field.p, field.value + step, frequency, field.scale)
    raise _tangent(start.p, float(start.value))


def _tangent(p: Expr, value: float) -> UndecidedError:
    return UndecidedError(
        f"at {p.name} = {value:.9g} the roots reach the imaginary axis with no speed across it, so the Hopf theorem "
        "does not apply; vary another parameter, or use simulate"
    )


def _agreed(rough: Any, fine: Any) -> Any:
    """Numbers, or lists and tuples of them, as complex floats: zero in each part on which the two differ."""
    if isinstance(fine, (list, tuple)):
        parts = list(map(_agreed, rough, fine))
        return fine._make(parts) if hasattr(fine, "_make") else type(fine)(parts)
    pairs = (rough.real, fine.real), (rough.imag, fine.imag)
    return complex(*(float(b) if abs(a - b) < AGREEMENT * abs(b) else 0.0 for a, b in pairs))
