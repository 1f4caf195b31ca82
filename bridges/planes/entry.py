"""How two parameters enter a model: each through one gain or one delay, if the closed forms are to serve."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy

from ...numeric.errors import LimitError
from ...numeric.parameters.intervals import Interval, cut
from ...numeric.planes.axis import Axis
from ...symbolic.algebra.names import Expr, printable, symbol
from ...symbolic.algebra.quasi_polynomial import ZERO
from ...symbolic.models import Model
from ..lowering.lambdify import compiled_delay
from ..parameters.domain import domain, meaningful, singular_values, zeros


class Entry(NamedTuple):
    """The parameter enters only through `inner`, a delay or else a gain."""

    parameter: Expr
    inner: Expr
    is_delay: bool

    def axes(self, model: Model, within: Interval) -> list[Axis] | None:
        """The stretches on which the model is defined and `inner` is monotone; None if a gain has no bound."""
        p, inner = self.parameter, self.inner
        provisos, delays = ({e for e in found if e.free_symbols == {p}} for found in (model.provisos, model.delays))
        valid = [
            piece
            for part in meaningful(provisos, p, within)
            for piece in domain({inner}, delays | ({inner} if self.is_delay and not delays else set()), p, part)[0]
        ]
        turns = {*singular_values([inner], p, within), *zeros(inner.diff(p), p, within)}
        function = compiled_delay(inner)
        mapping = None if inner == p else lambda values: function({p.name: values})
        axes = [Axis(self.is_delay, *piece, mapping) for part in valid for piece in cut(part, turns)]
        for axis in axes:
            with np.errstate(all="ignore"):
                unbounded = [
                    end for end, value in zip((axis.low, axis.high), axis.ends, strict=True) if not np.isfinite(value)
                ]
            if unbounded and self.is_delay:
                raise LimitError(
                    f"a delay grows without bound at {printable(p.name, 40)} = {unbounded[0]:g}, so the frame "
                    "holds infinitely many boundary curves; keep the frame away from there"
                )
            if unbounded:
                return None
        return axes


class Entries(NamedTuple):
    """Each weight is exp(-delay s) (c0 + c1 u + c2 v + c3 u v), for a gain or a delay's exponential u, and v."""

    pair: tuple[Entry, Entry]
    delays: list[Expr]
    shares: list[list[Expr]]


def entries(weights: Sequence[tuple[Expr, Expr]], names: tuple[str, str]) -> Entries | None:
    """From the (delay, factor) of each term. None if they do not have that form."""
    delays, shares, pair = [delay for delay, _ in weights], [[factor] for _, factor in weights], []
    for p, other in (map(symbol, order) for order in (names, names[::-1])):
        in_delay = any(delay.has(p) for delay in delays)
        if in_delay and any(share.has(p) for row in shares for share in row):
            return None
        if in_delay:
            if (inner := _inner_delay(delays, p, other)) is None:
                return None
            shares = [
                [ZERO] * len(row) + row if delay.has(p) else row + [ZERO] * len(row)
                for delay, row in zip(delays, shares, strict=True)
            ]
            delays = [sympy.expand(delay - inner) if delay.has(p) else delay for delay in delays]
        else:
            splits = [[sympy.expand(share).as_independent(p, as_Add=True) for share in row] for row in shares]
            inner = next((_inner_gain(rest, p, other) for row in splits for _, rest in row if rest != 0), p)
            shares = [[fixed for fixed, _ in row] + [_ratio(rest, inner, p) for _, rest in row] for row in splits]
            if inner.has(other, sympy.Abs) or any(share.has(p) for row in shares for share in row):
                return None
        pair.append(Entry(p, inner, in_delay))
    return Entries((pair[0], pair[1]), delays, shares)


def _inner_delay(delays: list[Expr], p: Expr, other: Expr) -> Expr | None:
    """The shortest delay that holds p, if the others differ from it only by what is free of p."""
    splits = [delay.as_independent(p, as_Add=True) for delay in delays if delay.has(p)]
    moving = {rest for _, rest in splits}
    if len(moving) > 1 or (inner := moving.pop()).has(other, sympy.Abs):
        return None
    return inner + min((fixed for fixed, _ in splits if fixed.is_number), default=ZERO)


def _inner_gain(terms: Expr, p: Expr, other: Expr) -> Expr:
    """The function of p in one coefficient, without a constant factor."""
    groups = defaultdict(list)
    for term in sympy.Add.make_args(terms):
        own, cofactor = term.as_independent(other, as_Add=False)
        groups[cofactor if own.has(p) else None].append(own if own.has(p) else term)
    first = next(iter(groups.values()))
    return sympy.expand(sympy.Add(*first) / first[0].as_independent(p, as_Add=False)[0])


def _ratio(terms: Expr, inner: Expr, p: Expr) -> Expr:
    ratio = sympy.expand(terms / inner)
    return sympy.cancel(ratio) if ratio.has(p) else ratio
