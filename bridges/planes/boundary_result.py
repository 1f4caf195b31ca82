"""The result of `stability_boundary`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import sympy

from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ...numeric.planes.curve import Curve, Frame
from ...symbolic.algebra.names import Expr, counted, fresh, printable
from ...symbolic.models import Model
from ...symbolic.planes.bands import Bands, bands
from ...symbolic.planes.subdivision import Formulas, Subdivision
from ..files.saved_tables import Numbers, Tabular
from ..result import Rows, cell, plain

LONGEST = 240  # characters of a formula that is printed
KINDS = {
    "pair": "a pair crosses",
    "real": "a real root crosses",
    "infinity": "roots cross at infinity",
    "edge": "the model ends",
}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Boundary(Tabular, Formulas):  # type: ignore[misc]
    """Where roots reach the imaginary axis. It unpacks into `omega`, `curve`, `lines`, `determinant` and `pair`.

    With a `frame`, `curves` holds every boundary in it as points. `note` says what they leave out or assume.
    """

    names: tuple[str, str]
    frame: Frame | None = None
    note: str = ""
    _curves: tuple[Curve, ...] = ()
    _closed: Subdivision | None = None

    title = "Stability boundary"
    derived = (*Formulas._fields, "frequencies", "bands", "branches", "gained", "singular")

    def __new__(cls, *formulas: Any, **fields: Any) -> Self:
        """Unpickling gives the `formulas`."""
        if not formulas:
            closed = fields.get("_closed")
            formulas = closed.formulas if closed else (fresh("omega", fields["model"].names), None, (), None, None)
        return tuple.__new__(cls, formulas)

    @staticmethod
    def of(model: Model, names: tuple[str, str], closed: Subdivision) -> Boundary:
        return Boundary(model=model, evidence="proved", names=names, _closed=closed)

    def _replace(self, **formulas: Any) -> Formulas:  # type: ignore[override]
        return Formulas(*self)._replace(**formulas)

    @property
    def frequencies(self) -> Expr | None:
        """The condition on `omega` under which `curve` is real."""
        return sympy.And(self.omega > 0, self._closed.pairs.exists) if self._closed else None

    @cached_property
    def bands(self) -> Bands | None:
        """The same as intervals (low, high), where that condition is a polynomial with rational coefficients."""
        return bands(self._closed.pairs.exists, self.omega) if self._closed else None

    @property
    def branches(self) -> dict[str, str]:
        """The branch numbers in `curve`, by name, and the values that each takes."""
        if not self._closed:
            return {}
        sign, turns = self._closed.pairs.sign, self._closed.pairs.turns
        return ({} if sign is None else {sign.name: "1 or -1"}) | {turn.name: "any integer" for turn in turns}

    @cached_property
    def gained(self) -> Expr | None:
        """How many more roots are unstable left of `curve` than right of it, facing the way in which omega grows.

        The first name is drawn across, and the second up. A line at one frequency runs the way the first name grows.
        """
        return self._closed.gained if self._closed else None

    @cached_property
    def singular(self) -> tuple[tuple[Expr, Expr], ...] | None:
        """The boundaries of a single frequency that `curve` leaves out, as (frequency, equation). None if not known."""
        if not self._closed or (found := self._closed.singular) is None:
            return None
        sides = ((at, entry.solved(value.xreplace(self._closed.form.inners))) for at, entry, value in found)
        return tuple((at, sympy.Eq(known, value, evaluate=False)) for at, (known, value, _) in sides)

    @property
    def curves(self) -> tuple[Curve, ...]:
        """Each with its `points`, their `frequencies`, its `kind`, its `branch` and the roots `gained` on its left."""
        if self.frame is None:
            raise InputError(f"this boundary is formulas; {frame_advice(self.names)}")
        return self._curves

    @property
    def boundaries(self) -> tuple[Array, ...]:
        """The curves as rows (x, y), as a chart has them."""
        return tuple(curve.points for curve in self.curves)

    def to_dict(self) -> dict[str, Any]:
        curves = {"curves": [plain(curve._asdict()) for curve in self._curves]} if self.frame else {}
        return super().to_dict() | curves

    def _numbers(self) -> Numbers:
        rows = (
            (number, *point, frequency, math.nan if curve.gained is None else curve.gained)
            for number, curve in enumerate(self.curves, 1)
            for point, frequency in zip(curve.points.tolist(), curve.frequencies.tolist(), strict=True)
        )
        return ("curve", *self.names, "frequency", "gained_on_left"), rows

    def _rows(self) -> Rows:
        rows = self._formula_rows(self._closed) if self._closed else [("formulas", "none; the curves are numeric")]
        if self.frame:
            ranges = zip(self.names, (self.frame[:2], self.frame[2:]), strict=True)
            rows.append(
                ("frame", ", ".join(f"{name} from {cell(low)} to {cell(high)}" for name, (low, high) in ranges))
            )
            kinds = [curve.kind for curve in self._curves]
            found = (f"{counted(kinds.count(kind), 'curve')} where {KINDS[kind]}" for kind in KINDS if kind in kinds)
            rows.append(("in it", ", ".join(found) or "no boundary"))
        return [*rows, ("note", self.note or None)]

    def _formula_rows(self, closed: Subdivision) -> Rows:
        omega, rows = self.omega.name, Rows()
        if self.curve is None:
            rows.append(("pair on the axis", f"on a straight line, at each {omega} for which .pair has a solution"))
        elif self.bands == ():
            rows.append(("pair on the axis", "at no frequency"))
        else:
            rows += [(printable(name), _short(value, "curve")) for name, value in closed.curve(short=True).items()]
            where = _bands_text(self.bands) if self.bands else _short(self.frequencies, "frequencies")
            rows.append((f"for {omega}", where))
            branches = ", ".join(f"{name} is {values}" for name, values in self.branches.items())
            rows.append(("branches", branches + ", where no delay is negative" * bool(closed.pairs.turns) or None))
            rows.append(("roots gained on the left", _short(self.gained, "gained")))
        singular = self.singular
        rows += [(f"pair at {omega} = {cell(float(at))}", _short(line, "singular")) for at, line in singular or ()]
        if singular is None and self.curve is not None:
            rows.append(("further curves", "at any single frequency for which .pair has a whole curve of solutions"))
        origin, far = closed.ends
        rows += [("root at 0", _short(line, "lines")) for line in origin]
        rows += [("roots at infinity", _short(line, "lines")) for line in far]
        return rows + [("roots at infinity", "where a neutral chain reaches the axis")] * closed.has_chain


def frame_advice(names: tuple[str, str]) -> str:
    first, second = (printable(name, 40) for name in names)
    return (
        f"for the curves as points give a frame, as in within={{'{first}': (0, 1), '{second}': (0, 1)}}, "
        f"or {first}=0:1 {second}=0:1 in a command"
    )


def _short(value: Expr | None, field: str) -> object:
    return value if value is None or len(cell(value)) <= LONGEST else f"a long formula, in .{field}"


def _bands_text(found: Bands) -> str:
    return ", ".join(
        cell(low) if low == high else f"above {cell(low)}" if high == math.inf else f"from {cell(low)} to {cell(high)}"
        for low, high in found
    )
