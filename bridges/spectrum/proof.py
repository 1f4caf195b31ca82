"""Turning a checked list of roots into precise values and a proof."""

from __future__ import annotations

import math

import numpy as np

from ...numeric.arrays import Array
from ...numeric.errors import UndecidedError
from ...numeric.spectrum.winding import Box
from ...symbolic.algebra.precision import working_precision
from ...symbolic.models import QuasiPolynomial
from ...symbolic.spectrum.balls import BallFunction
from ...symbolic.spectrum.refinement import Enclosure, Refiner

TOGETHER = 1e-9  # relative; floats this close cannot serve as separate starting points


def enclosed(equation: QuasiPolynomial, values: Array, orders: Array, digits: int) -> list[Enclosure]:
    """Each root to `digits` digits, rightmost first."""
    refiner = Refiner(equation.quasi, max(math.ceil(digits * math.log2(10)) + 20, 128), equation.divisor)
    found: list[Enclosure] = []
    waiting = np.ones(len(values), bool)
    for index, value in enumerate(values):
        if waiting[index]:
            group = waiting & (np.abs(values - value) <= TOGETHER * abs(value))
            mirror = waiting & ~group & np.isin(values, values[group].conj())
            mean = complex(np.average(values[group], weights=orders[group]))
            roots = refiner.refine(mean, int(orders[group].sum()))
            found += roots + [root.conjugate() for root in roots] * bool(mirror.any())
            waiting &= ~(group | mirror)
    return sorted(
        found, key=lambda root: (-float(root.centre.real), abs(float(root.centre.imag)), root.centre.imag < 0)
    )


def prove_count(equation: QuasiPolynomial, roots: list[Enclosure], box: Box, *, unbounded: bool) -> None:
    """Show that the enclosures are disjoint and in the box, and that the box, or half-plane, holds no more."""
    with working_precision(128 + 4 * equation.quasi.degree):
        function = BallFunction.of(equation.quasi, equation.divisor)
        if unbounded:
            radius = max(function.radius(box.left), abs(box.left) * 2)
            box = Box(box.left, radius, -radius, radius)
        count = function.count_in(box)
        centres = np.array([complex(root.centre) for root in roots], complex)
        inside = box.holds(centres, -1e-15 * np.abs(centres)).all()
        apart = all(
            abs(root.centre - roots[other].centre) > root.radius + roots[other].radius
            for index, root in enumerate(roots)
            for other in np.flatnonzero(np.abs(centres[:index] - centres[index]) <= TOGETHER * abs(centres[index]))
        )
    listed = sum(root.multiplicity for root in roots)
    if not (inside and apart and count == listed):
        raise UndecidedError(f"ball arithmetic counts {count} roots, and cannot confirm the list of {listed}")
