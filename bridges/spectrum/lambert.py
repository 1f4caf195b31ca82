"""The Lambert W method (Ulsoy 2015, section 2.3) for systems with one delay."""

from __future__ import annotations

import math
from collections.abc import Iterator

import mpmath
import numpy as np
import sympy

from ...numeric import limits
from ...numeric.arrays import Array
from ...numeric.errors import InputError
from ...numeric.forms.realization import realize
from ...numeric.spectrum.lambert import Branch, lambert_branch
from ...numeric.spectrum.root_finder import Spectrum
from ...symbolic.algebra.names import Expr
from ...symbolic.algebra.quasi_polynomial import ONE, ZERO
from ...symbolic.models import Model, QuasiPolynomial, as_model
from ...symbolic.models.scalar import exact_equation
from ...symbolic.notation.inputs import as_scalar
from ..lowering.numeric_form import characteristic_matrix

MATRIX_STATES = 12  # equation 15 has 2 n**2 real unknowns
MATRIX_BRANCHES = 25


def _scalar_form(equation: QuasiPolynomial) -> tuple[Expr, Expr, Expr] | None:
    """(a, b, h) if the function is a multiple of s + a + b exp(-h s)."""
    quasi, delay = equation.quasi, equation.quasi.delays[-1]
    if delay == 0 or not {(1, ZERO), (0, delay)} <= set(quasi.terms) <= {(1, ZERO), (0, ZERO), (0, delay)}:
        return None
    lead = quasi.terms[1, ZERO]
    return quasi.terms.get((0, ZERO), ZERO) / lead, quasi.terms[0, delay] / lead, delay


def _formula(a: Expr, b: Expr, h: Expr, branch: Expr) -> Expr:
    return sympy.LambertW(-b * h * sympy.exp(a * h), branch) / h - a


def lambert(model: object, branch: object = 0) -> Expr:
    """The root of s + a + b exp(-h s) on one branch of Lambert's W, in closed form (eq. 17).

    The coefficients and the branch may be symbols. Branch 0 gives a rightmost root.

    >>> lambert("s + a + b*exp(-h*s)", "k")
    -a + LambertW(-b*h*exp(a*h), k)/h
    """
    equation = exact_equation(as_model(model).resolved())
    if equation.divisor != ONE:
        raise InputError(
            "with a hold or a distributed delay one branch gives a root that the model lacks; "
            "use roots(model, method='lambert')"
        )
    form = _scalar_form(equation)
    if form is None:
        raise InputError("a closed form needs s + a + b*exp(-h*s); for matrices use roots(model, method='lambert')")
    index = as_scalar(branch)
    if index.is_number and not index.is_Integer:
        raise InputError(f"the branch must be a whole number, not {index}")
    return _formula(*form, index)


class LambertSearch:
    """Offers a `Spectrum` the roots that the branches of W give."""

    def __init__(self, model: Model) -> None:
        lines = realize(characteristic_matrix(model)).channels()
        if len(np.unique(lines.delays)) != 1 or lines.D.any():
            raise InputError("the Lambert W method needs a retarded system with exactly one delay; use method='auto'")
        limits.require(len(lines.A), MATRIX_STATES, "states for the matrix Lambert W method", "use method='auto'")
        core = realize(characteristic_matrix(model)).core
        self._A, self._Ad, self._h = core.A, core.B @ core.C, float(lines.delays[0])
        self._removed = characteristic_matrix(model).removed
        self._scalar = _scalar_form(exact_equation(model)) if len(core.A) == 1 else None
        self._by_branch: dict[int, complex] = {}
        self.branches: list[Branch] = []

    def search(self, spectrum: Spectrum, count: int) -> str:
        """Add the roots to `spectrum`, and say if they fall short of the `count`."""
        if self._scalar:
            box = spectrum.box
            lowest = max(0, math.floor(box.low * self._h / math.tau) - 1)
            self._by_branch = dict(self._scalar_roots(lowest, lowest + count + 3))
            for root in self._removed if lowest == 0 else ():  # it is real, and so on branch 0 or -1
                real = {-1, 0} & self._by_branch.keys()
                del self._by_branch[min(real, key=lambda branch: abs(self._by_branch[branch] - root))]
            values = np.array([value for value in self._by_branch.values() if value.imag >= 0])
            spectrum.accept(*np.unique(values, return_counts=True))
        else:
            for size in range(min(count + 2, MATRIX_BRANCHES) + 1):
                if spectrum.tally() >= count:
                    break
                solved = (lambert_branch(self._A, self._Ad, self._h, branch) for branch in sorted({size, -size}))
                for branch in filter(None, solved):
                    self.branches.append(branch)
                    values = np.linalg.eigvals(branch.S)
                    spectrum.search(values.real + 1j * np.abs(values.imag))
        found = spectrum.tally()
        if found >= count:
            return ""
        return f"The branches of W gave {found} of the {count} roots counted; Newton's iteration found the rest."

    def _scalar_roots(self, lowest: int, highest: int) -> Iterator[tuple[int, complex]]:
        """In mpmath, whose exponent cannot overflow, with digits to spare for the branch point and for W/h - a."""
        assert self._scalar
        mp = mpmath.mp.clone()  # the global precision belongs to the caller, and to other threads
        mp.dps = 60 + int(math.log10(1 + abs(self._A[0, 0] * self._h)))
        a, b, h = (mp.convert(part._to_mpmath(mp.prec, allow_ints=False)) for part in self._scalar)
        argument = -b * h * mp.exp(a * h)
        at_branch_point = abs(argument * mp.e + 1) < mp.mpf(10) ** -55
        for branch in sorted({sign * k for k in range(lowest, highest + 1) for sign in (1, -1)}, key=abs):
            W = -1 if at_branch_point and branch in (0, -1) else mp.lambertw(argument, branch)
            yield branch, complex(mp.chop(W / h - a, 1e-50 * abs(a)))

    def formulas(self, values: Array) -> tuple[Expr, ...] | None:
        if not self._scalar:
            return None
        branches, known = list(self._by_branch), np.array(list(self._by_branch.values()))
        return tuple(_formula(*self._scalar, branches[np.argmin(np.abs(known - value))]) for value in values)
