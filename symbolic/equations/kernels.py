"""Kernels of distributed delays that solve a linear differential equation, and so have a rational transform."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TypeAlias

import sympy

from ...numeric import limits
from ...numeric.errors import InputError
from ..algebra.names import Expr, fresh, names_in, printable
from ..algebra.numbers import substitute
from ..algebra.quasi_polynomial import ONE, ZERO, Quasi, as_delay
from ..algebra.ring import expanded
from ..algebra.vanishing import taylor_coefficient
from ..notation.plain_text import to_text
from ..notation.signals import LAG

Modes: TypeAlias = dict[tuple[Expr, Expr], int]
"""For each (rate, frequency), a bound on the j of the terms r**(j - 1) exp(-rate r) cos(frequency r + phase)."""

STEADY = (ZERO, ZERO)


def modes(kernel: Expr) -> Modes:
    """The modes of a function of `LAG`.

    >>> modes(LAG * sympy.exp(-2 * LAG) + 1)
    {(0, 0): 1, (2, 0): 2}
    """
    if not kernel.has(LAG):
        return {STEADY: 1}
    if kernel == LAG:
        return {STEADY: 2}
    if kernel.is_Add:
        return joined(map(modes, kernel.args))
    is_power = kernel.is_Pow and kernel.exp.is_Integer and kernel.exp > 0
    if kernel.is_Mul or is_power:
        found = {STEADY: 1}
        for factor in [modes(kernel.base)] * int(kernel.exp) if is_power else map(modes, kernel.args):
            found = _product(found, factor)
        return found
    base, exponent = kernel.as_base_exp()
    if not base.has(LAG) and not (slope := exponent.diff(LAG)).has(LAG):
        return {_mode(-slope * sympy.log(base), ZERO): 1}
    is_wave = kernel.func in (sympy.sin, sympy.cos)
    if (is_wave or kernel.func in (sympy.sinh, sympy.cosh)) and not (slope := kernel.args[0].diff(LAG)).has(LAG):
        return {_mode(ZERO, slope): 1} if is_wave else {_mode(slope, ZERO): 1, _mode(-slope, ZERO): 1}
    if kernel.is_Pow and not exponent.has(LAG) and exponent.free_symbols:
        name = printable(min(names_in([exponent])), 40)
        raise InputError(f"{name} sets the order of the kernel {_shown(kernel)}, so its value must be a whole number")
    raise InputError(
        f"a kernel with the factor {_shown(kernel)} has no characteristic quasi-polynomial: "
        "a kernel is made of whole powers, exponentials, sines and cosines of the lag"
    )


def _shown(kernel: Expr) -> str:
    return printable(to_text(kernel.xreplace({LAG: fresh("r", names_in([kernel]))})), 60)


def _mode(rate: Expr, frequency: Expr) -> tuple[Expr, Expr]:
    frequency = expanded(frequency)
    return expanded(rate), -frequency if frequency.could_extract_minus_sign() else frequency


def _product(first: Modes, second: Modes) -> Modes:
    found = joined(
        {_mode(rate + other_rate, frequency + sign * other_frequency): count + other_count - 1}
        for (rate, frequency), count in first.items()
        for (other_rate, other_frequency), other_count in second.items()
        for sign in (1, -1)
    )
    limits.require(degree(found), limits.DEGREE, "the order of a kernel")
    return found


def joined(parts: Iterable[Modes]) -> Modes:
    """The modes of a sum."""
    found: Modes = {}
    for part in parts:
        for mode, count in part.items():
            found[mode] = max(count, found.get(mode, 0))
    return found


def degree(found: Modes) -> int:
    return sum(count * (1 if frequency == 0 else 2) for (_, frequency), count in found.items())


def annihilator(found: Modes) -> Quasi:
    """The monic polynomial D for which D(d/dr) takes these modes to zero."""
    result = ONE
    for (rate, frequency), count in found.items():
        factor = Quasi.of([(1, ZERO, sympy.S.One), (0, ZERO, rate)])
        if frequency != 0:
            factor = factor * factor + Quasi.constant(expanded(frequency**2))
        result = math.prod([factor] * count, start=result)
    return result


def numerator(kernel: Expr, low: Expr, high: Expr, D: Quasi) -> Quasi:
    """D(s) times the integral of kernel(r) exp(-s r) from `low` to `high`, for a D that annihilates the kernel.

    Integration by parts leaves only the ends: at each, the sum of d_i s**(i - 1 - m) kernel^(m) over m < i.
    """
    if high.is_infinite:
        _require_decay(kernel)
    derivatives = [kernel]
    while len(derivatives) < D.degree:
        derivatives.append(expanded(derivatives[-1].diff(LAG)))
    total = Quasi({})
    for sign, end in [(1, low)] + [(-1, high)] * (not high.is_infinite):
        for order, derivative in enumerate(derivatives):
            tail = Quasi.of((power - 1 - order, as_delay(end), d) for power, _, d in D.triples() if power > order)
            total += tail * Quasi.constant(sign * expanded(substitute(derivative, {LAG.name: end})))
    return total


def _require_decay(kernel: Expr) -> None:
    if any(rate.is_number and not rate > 0 for rate, _ in modes(kernel)):
        raise InputError(
            f"the kernel {_shown(kernel)} does not decay, so its integral over all the past has no value; "
            "for an integrator, write a variable whose derivative is the integrand"
        )


def integrated(kernel: Expr, low: Expr, high: Expr) -> Expr:
    """The integral of a function of `LAG`.

    >>> integrated(LAG * sympy.exp(-2 * LAG), ZERO, sympy.oo)
    1/4
    """
    if kernel == 0:
        return ZERO
    scale, kernel = kernel.as_independent(LAG, as_Add=False)
    found = modes(kernel)
    D, order = annihilator(found), found.get(STEADY, 0)
    return scale * taylor_coefficient(numerator(kernel, low, high, D), order) / D.terms[order, ZERO]
