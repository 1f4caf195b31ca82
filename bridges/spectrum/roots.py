"""Every characteristic root in a region."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np

from ...numeric import limits
from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ...numeric.spectrum.characteristic import CharacteristicFunction
from ...numeric.spectrum.lambert import Branch
from ...numeric.spectrum.newton import scale_of
from ...numeric.spectrum.quotient import Quotient
from ...numeric.spectrum.regions import FEW, half_plane, rectangle, rightmost
from ...numeric.spectrum.root_finder import Spectrum
from ...numeric.spectrum.winding import Box
from ...symbolic.algebra.names import Expr, printable, unknown
from ...symbolic.algebra.numbers import to_float
from ...symbolic.models import as_model
from ...symbolic.models.scalar import exact_equation
from ...symbolic.notation.inputs import as_extended, as_float, as_whole
from ..files.saved_tables import Numbers, Tabular
from ..lowering.matrix_family import Family
from ..lowering.measured_loop import fitted
from ..lowering.numeric_form import (
    ExactHelp,
    characteristic_function,
    equation_function,
    from_receptance,
    quick_equation,
    with_numbers,
)
from ..result import Rows, Table, cell
from .lambert import LambertSearch
from .proof import enclosed, prove_count
from .roots_at_zero import also_deflated
from .sensitivity import beside_removed, exact_sensitivities
from .stability import SAMPLED, is_strongly_stable, stability

METHODS = ("auto", "receptance", "lambert")
FAR_LEFT = 12.0  # times 1 / delay
ON_EDGE = 1e-12  # relative; a root this near the edge of the region is on it, and so inside


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Roots(Tabular):
    """`values` holds every distinct root of `region`, edges included, rightmost first.

    `abscissa` is the largest real part there, or the rightmost of a neutral system's `asymptotes` if that is
    further right and the region is not bounded. With `digits` or `prove`, `precise` holds mpmath numbers, and
    the true roots lie within `radii` of them. `exact` and `branches` come from the Lambert W method.
    """

    values: Array
    multiplicities: Array
    abscissa: float
    region: tuple[float, float, float, float]
    method: str
    asymptotes: tuple[float, ...]
    strongly_stable: bool
    precise: tuple[Any, ...] | None
    radii: tuple[Any, ...] | None
    digits: int | None
    exact: tuple[Expr, ...] | None
    branches: tuple[Branch, ...]
    note: str

    title = "Characteristic roots"
    derived = ("count",)

    @property
    def count(self) -> int:
        """With multiplicity."""
        return int(self.multiplicities.sum())

    def sensitivity(self, parameter: str | float) -> Array:
        """d root / d parameter for each of `values`; infinite at a multiple root, where there is none.

        `parameter` is a name that got its value from a file or from `subs`, or a delay given as a number.
        """
        simple = self.multiplicities == 1
        result = np.full(len(simple), np.inf, complex)
        beside = simple & beside_removed(self.model, self.values)
        simple &= ~beside
        if isinstance(parameter, (int, float)):
            moved = Family(self.model, ()).delay_sensitivities(parameter, self.values[simple])
        else:
            model, name = self.model.recalling(parameter)
            value = to_float(model.value_of(name))
            moved = Family(model, [name]).sensitivities([value], self.values[simple])
        result[simple] = moved[:, 0]
        if beside.any():
            result[beside] = exact_sensitivities(self.model, parameter, self.values[beside])
        return result

    def to_dict(self) -> dict[str, Any]:
        precise = self.precise and [[self._digits(root.real), self._digits(root.imag)] for root in self.precise]
        return super().to_dict() | {"precise": precise, "radii": self.radii and [mpmath.nstr(r, 3) for r in self.radii]}

    def _numbers(self) -> Numbers:
        rows = zip(self.values.real.tolist(), self.values.imag.tolist(), self.multiplicities.tolist(), strict=True)
        return ("real", "imaginary", "multiplicity"), rows

    def _digits(self, number: Any) -> str:
        return str(mpmath.nstr(number, self.digits or 17))

    def _rows(self) -> Rows:
        left, right, low, high = map(cell, self.region)
        bounded = f"{left} <= Re s <= {right}, {low} <= Im s <= {high}"
        return [
            ("region", f"Re s >= {left}" if self.region[1:] == (math.inf, -math.inf, math.inf) else bounded),
            ("count", self.count),
            ("abscissa", self.abscissa if math.isfinite(self.abscissa) else None),
            ("chains approach", ", ".join(f"Re s = {cell(line)}" for line in self.asymptotes[:4]) or None),
            ("strongly stable", self.strongly_stable if self.asymptotes else None),
            ("note", self.note or None),
        ]

    def _table(self) -> Table:
        rows = []
        for index, (value, order) in enumerate(zip(self.values, self.multiplicities, strict=True)):
            paired = bool(value.imag) and self.region[2] <= -value.imag <= self.region[3]
            if value.imag >= 0 or not paired:
                root, show = (self.precise[index], self._digits) if self.precise and self.digits else (value, cell)
                sign = "+-" if paired else "+" if value.imag > 0 else "-"
                rows.append((show(root.real) + f" {sign} {show(root.imag).lstrip('-')}j" * bool(value.imag), order))
        return ("root", "multiplicity"), rows


def _shows_instability(result: Roots) -> bool:
    """A region that leaves out part of the right half-plane needs a verdict besides."""
    covers = result.region[0] <= 0 and result.region[1:] == (math.inf, -math.inf, math.inf)
    return result.abscissa >= 0 or not (covers or stability(result.model).stable)


@also_deflated(_shows_instability, lambda result: result.abscissa == 0)
def roots(
    model: object,
    right_of: float | None = None,
    region: tuple[float, float, float, float] | None = None,
    method: str = "auto",
    digits: int | None = None,
    prove: bool = False,
) -> Roots:
    """Every root right of a line, or in a `region` (left, right, low, high), or else the rightmost few.

    The list is accepted only if it matches a count by the argument principle. A root on the edge is included.
    "receptance" is the method of Zhang et al. (2020), and "lambert" that of Ulsoy (2015).

    >>> roots("s + exp(-s)", right_of=-1).values.round(6)
    array([-0.318132+1.337236j, -0.318132-1.337236j])
    """
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    if digits is not None:
        limits.require(as_whole(digits, "digits", 1), limits.DIGITS, "digits")
    wanted = _region(right_of, region)
    given = as_model(model)
    numeric, fits = fitted(with_numbers(given))
    equation = exact_equation(numeric) if digits or prove else None
    function = characteristic_function(numeric, reduced=method == "receptance")
    # Far left, rounding in a determinant of exp(-tau s) terms outgrows the terms that exact algebra cancels.
    far_left = wanted and -wanted.left * function.longest_delay > FAR_LEFT
    # With every state's root removed, only exact algebra tells whether the delays leave any other.
    emptied = isinstance(function, Quotient) and function.whole.degree == len(function.removed)
    if (far_left or emptied) and (exact := quick_equation(numeric)):
        function = equation_function(exact.quasi, exact.divisor)
    lambert = LambertSearch(numeric) if method == "lambert" else None

    with np.errstate(all="ignore"):
        box, count, wanted, notes = _search_box(function, wanted)
        spectrum = Spectrum(function, box, ExactHelp(lambda: numeric).sharpen)
        if lambert:
            notes.append(lambert.search(spectrum, count))
        spectrum.complete(count, by_grid=method == "receptance")
        spectrum.settle_axis()
    values, orders = spectrum.roots()
    enclosures = None
    if equation:
        enclosures = enclosed(equation, values, orders, digits or 17)
        values = np.array([complex(root.centre) for root in enclosures], complex)
        orders = np.array([root.multiplicity for root in enclosures], int)
        if prove:
            prove_count(equation, enclosures, box, unbounded=wanted is None or math.isinf(wanted.right + wanted.high))

    wanted = wanted or _around_few(values, box)
    if box.low > 0 and wanted.high < 0:  # the mirror image was searched
        values = values.conj()
        enclosures = enclosures and [root.conjugate() for root in enclosures]
    chosen = np.flatnonzero(wanted.holds(values, ON_EDGE * scale_of(values, spectrum.unit)))
    values, difference = values[chosen], function.difference
    whole = right_of is None and region is None
    sampled = from_receptance(given)
    return Roots(
        model=given,
        evidence="estimated" if sampled else "proved" if prove else "checked",
        values=values,
        multiplicities=orders[chosen],
        abscissa=float(values.real.max(initial=difference.abscissa if whole else -math.inf)),
        region=tuple(map(float, wanted)),  # type: ignore[arg-type]
        method=method,
        asymptotes=difference.asymptotes,
        strongly_stable=is_strongly_stable(given, difference),
        precise=None if enclosures is None else tuple(enclosures[index].to_mpc() for index in chosen),
        radii=None if enclosures is None else tuple(enclosures[index].radius_mpf() for index in chosen),
        digits=digits,
        exact=lambert.formulas(values) if lambert else None,
        branches=tuple(lambert.branches) if lambert else (),
        note=" ".join(filter(None, notes + (fits or [SAMPLED] * sampled))),
    )


def _region(right_of: float | None, region: Any) -> Box | None:
    if region is None:
        return None if right_of is None else Box(as_float(right_of, "right_of"), math.inf, -math.inf, math.inf)
    if right_of is not None:
        raise InputError("give right_of or region, not both")
    if isinstance(region, str) or not hasattr(region, "__len__") or len(region) != 4:
        raise InputError(f"region must be (left, right, low, high), not {printable(repr(region), 60)}")
    box = Box(*(as_extended(edge, "region") for edge in region))
    if not (box.left < box.right and box.low <= box.high and math.isfinite(box.left)):
        raise InputError(f"the region {tuple(box)} is empty or has no left edge: it must be (left, right, low, high)")
    return box


def _search_box(function: CharacteristicFunction, wanted: Box | None) -> tuple[Box, int, Box | None, list[str]]:
    if wanted is not None:
        unbounded = wanted[1:] == (math.inf, -math.inf, math.inf)
        return *(half_plane(function, wanted.left) if unbounded else rectangle(function, wanted)), wanted, []
    box, count = rightmost(function)
    if count or not function.difference.is_neutral:
        return box, count, None, []
    unit = 1 / function.longest_delay
    near = Box(function.difference.abscissa - 3 * unit, box.left, -math.pi * FEW * unit, math.pi * FEW * unit)
    note = f"No root lies right of {box.left:.6g}, and a neutral chain has no rightmost root; these are the lowest."
    return *rectangle(function, near), near, [note]


def _around_few(values: Array, box: Box) -> Box:
    """The half-plane that holds the first FEW values, with its edge well clear of the next."""
    parts = values.real
    beyond = parts[parts < parts[FEW - 1] - 1e-9 * np.abs(values[FEW - 1])] if len(parts) > FEW else parts[:0]
    edge = (parts[-len(beyond) - 1] + beyond[0]) / 2 if len(beyond) else box.left
    return Box(float(edge), math.inf, -math.inf, math.inf)
