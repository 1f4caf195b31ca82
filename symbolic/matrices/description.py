"""One description of every linear delay model, closed under series, sum and feedback."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ..algebra.quasi_polynomial import ONE, Quasi
from ..algebra.ratio import Ratio
from ..algebra.vanishing import power_of_s
from .quasi_matrix import QuasiMatrix

blocks = QuasiMatrix.blocks


def zeros(rows: int, columns: int) -> QuasiMatrix:
    return QuasiMatrix.of((rows, columns))


@dataclass(frozen=True, eq=False)
class Description:
    """P(s) x = Q(s) u and y = R(s) x + W(s) u. No connection removes a variable, so det P keeps every mode.

    `groups` gives the number of variables of each part, the plant's first. The characteristic function is
    det P / `divisor`: that polynomial's roots come from the way of writing a hold or an integral, and are no modes.
    """

    P: QuasiMatrix
    Q: QuasiMatrix
    R: QuasiMatrix
    W: QuasiMatrix
    groups: tuple[int, ...]
    divisor: Quasi = ONE

    @staticmethod
    def of(
        P: QuasiMatrix, Q: QuasiMatrix, R: QuasiMatrix, W: QuasiMatrix | None = None, divisor: Quasi = ONE
    ) -> Description:
        return Description(P, Q, R, W or zeros(R.shape[0], Q.shape[1]), (P.shape[0],), divisor)

    @staticmethod
    def of_ratio(ratio: Ratio, exact: bool) -> Description:
        P, Q, R = (QuasiMatrix.scalar(part, exact) for part in (ratio.denominator, ONE, ratio.numerator))
        return Description.of(P, Q, R, divisor=power_of_s(ratio.holds))

    @property
    def size(self) -> int:
        return self.P.shape[0]

    def repeated(self, count: int) -> Description:
        """One copy on each of `count` channels."""
        if count == 1:
            return self
        P, Q, R, W = (block.repeated(count) for block in (self.P, self.Q, self.R, self.W))
        return Description.of(P, Q, R, W, math.prod([self.divisor] * count, start=ONE))

    def part(self, outputs: int, inputs: int) -> Description:
        """The first `outputs` and `inputs` alone."""
        Q, R = self.Q.part(self.size, inputs), self.R.part(outputs, self.size)
        return replace(self, Q=Q, R=R, W=self.W.part(outputs, inputs))

    def after(self, first: Description) -> Description:
        """The series connection in which `first` feeds this."""
        return Description(
            blocks([[self.P, -self.Q @ first.R], [zeros(first.size, self.size), first.P]]),
            blocks([[self.Q @ first.W], [first.Q]]),
            blocks([[self.R, self.W @ first.R]]),
            self.W @ first.W,
            self.groups + first.groups,
            self.divisor * first.divisor,
        )

    def beside(self, other: Description) -> Description:
        """The sum of two outputs for one input."""
        return Description(
            blocks([[self.P, zeros(self.size, other.size)], [zeros(other.size, self.size), other.P]]),
            blocks([[self.Q], [other.Q]]),
            blocks([[self.R, other.R]]),
            self.W + other.W,
            self.groups + other.groups,
            self.divisor * other.divisor,
        )

    def closed(self, controller: Description, exact: bool) -> Description:
        """The loop u = controller (r - y), y = plant (u + d), from the inputs [r; d] to the outputs [y; u]."""
        plant, c = self._without_feedthrough(exact), controller
        outputs, inputs = plant.W.shape
        drive = plant.Q @ c.W
        return Description(
            blocks([[plant.P + drive @ plant.R, -plant.Q @ c.R], [c.Q @ plant.R, c.P]]),
            blocks([[drive, plant.Q], [c.Q, zeros(c.size, inputs)]]),
            blocks([[plant.R, zeros(outputs, c.size)], [-c.W @ plant.R, c.R]]),
            blocks([[zeros(outputs, outputs), zeros(outputs, inputs)], [c.W, zeros(inputs, inputs)]]),
            plant.groups + c.groups,
            plant.divisor * c.divisor,
        )

    def _without_feedthrough(self, exact: bool) -> Description:
        """The same model with y among its variables, so that an algebraic loop needs no inverse."""
        if not self.W.terms:
            return self
        outputs, inputs = self.W.shape
        identity = QuasiMatrix.identity(outputs, exact)
        return Description(
            blocks([[self.P, zeros(self.size, outputs)], [-self.R, identity]]),
            blocks([[self.Q], [self.W]]),
            blocks([[zeros(outputs, self.size), identity]]),
            zeros(outputs, inputs),
            (*self.groups, outputs),
            self.divisor,
        )
