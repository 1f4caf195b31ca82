"""PID control with matrix gains and a delay."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self, cast

import numpy as np
import scipy
import sympy

from ...numeric.arrays import equilibrate, low_rank
from ...numeric.errors import InputError
from ..algebra.names import Expr
from ..algebra.numbers import substitute
from ..algebra.quasi_polynomial import ONE, ZERO, Quasi
from ..algebra.ratio import LAPLACE, Ratio
from ..matrices.description import Description
from ..matrices.entries import Entries, written
from ..matrices.quasi_matrix import QuasiMatrix
from ..notation.inputs import VaryingDelay, as_scalar, read_delay, reading
from ..notation.plain_text import to_text
from .base import Model
from .scalar import TransferFunction
from .state import DelaySystem

GAINS = ("kp", "ki", "kd")


class Part(NamedTuple):
    """The gains that share one delay."""

    kp: Entries
    ki: Entries
    kd: Entries
    delay: Expr


class PID(Model):
    """u(t) = -(kp y + ki (integral of y) + kd y')(t - delay), once `feedback` closes the loop.

    A gain is a scalar or a matrix with a row for each input of the plant and a column for each output.
    Controllers add, each with its own delay, and `ki` adds as many integrators as its rank.

    >>> PID(kp=[61.2, 32], delay="tau") + PID(kd=[0, 1])
    PID(kp=[61.2 32], delay=tau) + PID(kd=[0 1])
    """

    def __init__(self, kp: object = None, ki: object = None, kd: object = None, delay: object = 0) -> None:
        gains = {
            name: Entries.read(0 if gain is None else gain, name)
            for name, gain in zip(GAINS, (kp, ki, kd), strict=True)
        }
        shaped = {name: gain for name, gain in gains.items() if gain.shape != (1, 1) or not gain.is_zero}
        first, model = next(iter((shaped or gains).items()))
        for name, gain in shaped.items():
            if gain.shape != model.shape:
                raise InputError(f"{name} is {gain.size_text}, but {first} is {model.size_text}")
        self.outputs, self.inputs = model.shape
        P, I, D = (shaped.get(name, Entries.zeros(*model.shape)) for name in GAINS)  # noqa: E741
        with reading("delay"):
            self.parts: tuple[Part, ...] = (Part(P, I, D, read_delay(delay)),)

    @staticmethod
    def standard(Kc: object, Ti: object = None, Td: object = 0, Tf: object = 0, *, delay: object = 0) -> Model:
        """Kc (1 + 1/(Ti s) + Td s/(Tf s + 1)), the standard or ISA form. The filter acts on the derivative alone.

        Lists give one loop for each entry, from output k to input k. `Ti` is None or infinite for no integral action.

        >>> PID.standard(2, Ti=4, Td=0.5)
        PID(kp=2, ki=0.5, kd=1)
        >>> PID.standard([0.4, -0.08], Ti=[8, None])
        PID(kp=[0.4 0; 0 -0.08], ki=[0.05 0; 0 0])
        """
        loops = _loops({"Kc": Kc, "Ti": Ti, "Td": Td, "Tf": Tf})
        kp, ki, kd, lag = (sympy.diag(*gains) for gains in zip(*(_parallel_form(**one) for one in loops), strict=True))
        if lag == 0 * lag:
            return PID(kp, ki, kd, delay)
        ones = np.eye(len(loops))
        smoothing = (
            DelaySystem(-ones, B=ones, E=lag) if len(loops) > 1 else TransferFunction(1, denominator=[lag[0], 1])
        )
        return cast(Model, PID(kp, ki, delay=delay) + PID(kd=kd, delay=delay) * smoothing)

    @classmethod
    def of(cls, parts: Sequence[Part]) -> Self:
        controller = cls(*parts[0])
        controller.parts = tuple(parts)
        return controller

    def gain(self, name: str) -> Entries:
        """One gain, summed over the delays."""
        return _total([getattr(part, name) for part in self.resolved().parts])

    @property
    def kp(self) -> Any:
        return self.gain("kp").shown()

    @property
    def ki(self) -> Any:
        return self.gain("ki").shown()

    @property
    def kd(self) -> Any:
        return self.gain("kd").shown()

    @property
    def delays(self) -> tuple[Expr, ...]:
        return tuple(part.delay for part in self.parts)

    @cached_property
    def ratio(self) -> Ratio | None:
        if (self.outputs, self.inputs) != (1, 1) or any(isinstance(d, VaryingDelay) for d in self.delays):
            return None
        total = Quasi.of(
            (power, part.delay, gain.symbolic()[0, 0])
            for part in self.parts
            for power, gain in enumerate((part.ki, part.kp, part.kd))
        )
        if any(power == 0 for power, _ in total.terms):
            return Ratio(total, LAPLACE.numerator)
        return Ratio(Quasi.of((power - 1, delay, value) for power, delay, value in total.triples()), ONE)

    @property
    def _coefficient_names(self) -> frozenset[str]:
        return frozenset().union(*(gain.names for part in self.parts for gain in part[:3]))

    def _describe(self, exact: bool) -> Description:
        W = QuasiMatrix.of((self.outputs, self.inputs))
        for kp, _, kd, delay in self.parts:
            W += QuasiMatrix.constant(kp, exact, 0, delay) + QuasiMatrix.constant(kd, exact, 1, delay)
        rank, entering, leaving = self._integrators
        Q, R = QuasiMatrix.of((rank, self.inputs)), QuasiMatrix.of((self.outputs, rank))
        Q = sum((QuasiMatrix.constant(gain, exact, 0, delay) for delay, gain in entering), Q)
        R = sum((QuasiMatrix.constant(gain, exact, 0, delay) for delay, gain in leaving), R)
        return Description.of(QuasiMatrix.identity(rank, exact, power=1), Q, R, W)

    @cached_property
    def _integrators(self) -> tuple[int, list[tuple[Expr, Entries]], list[tuple[Expr, Entries]]]:
        """The fewest integrators, and the (delay, matrix) terms before and after them."""
        delays = dict.fromkeys(part.delay for part in self.parts if not part.ki.is_zero)
        gains = [_total([p.ki for p in self.parts if p.delay == delay]).symbolic() for delay in delays]
        if not gains or all(gain.is_zero_matrix for gain in gains):
            return 0, [], []
        tall, wide = _rank_factors(sympy.Matrix.vstack(*gains)), _rank_factors(sympy.Matrix.hstack(*gains))
        rows, columns = self.outputs, self.inputs
        if tall[0].cols <= wide[0].cols:
            entering = [(ZERO, tall[1])]
            leaving = [(delay, tall[0][k * rows : (k + 1) * rows, :]) for k, delay in enumerate(delays)]
        else:
            entering = [(delay, wide[1][:, k * columns : (k + 1) * columns]) for k, delay in enumerate(delays)]
            leaving = [(ZERO, wide[0])]
        before, after = ([(d, Entries.read(gain, "ki")) for d, gain in side] for side in (entering, leaving))
        return before[0][1].shape[0], before, after

    def _substituted(self, values: Mapping[str, Expr]) -> Self:
        return self.of(
            [
                Part(kp.subs(values), ki.subs(values), kd.subs(values), read_delay(substitute(delay, values)))
                for kp, ki, kd, delay in self.parts
            ]
        )

    def _document(self) -> dict[str, Any]:
        tables = [
            {name: gain.document() for name, gain in _used(part).items()} | {"delay": written(part.delay)}
            for part in self.parts
        ]
        return tables[0] if len(tables) == 1 else {"parallel": tables}

    def _summary(self) -> str:
        def shown(gain: Entries) -> str:
            if gain.shape[0] * gain.shape[1] > 24:
                return f"<{gain.size_text}>"
            exact = gain.symbolic()
            cells = exact if gain.names else [f"{value:.6g}" for value in gain.numeric().ravel()]
            texts = np.array([c if isinstance(c, str) else to_text(c).replace(" ", "") for c in cells])
            body = "; ".join(" ".join(row) for row in texts.reshape(gain.shape))
            return body if gain.shape == (1, 1) else f"[{body}]"

        return " + ".join(
            "PID("
            + ", ".join(f"{name}={shown(gain)}" for name, gain in _used(part).items())
            + (f", delay={to_text(part.delay)})" if part.delay != 0 else ")")
            for part in self.parts
        )


def _loops(settings: dict[str, Any]) -> list[dict[str, Any]]:
    """The settings of each loop. A single value serves them all."""
    tables = {name: np.array(value, object) for name, value in settings.items()}
    count = max(table.size for table in tables.values())
    for name, table in tables.items():
        if table.ndim > 1 or table.size not in (1, count) or not table.size:
            raise InputError(f"{name} must be one value, or a list with one for each loop; for matrices use PID(kp=)")
    return [{name: table.flat[k % table.size] for name, table in tables.items()} for k in range(count)]


def _parallel_form(**given: Any) -> tuple[Expr, Expr, Expr, Expr]:
    """kp, ki, kd and the filter's time constant."""
    values = {}
    for name, value in given.items():
        if name == "Ti" and (value is None or value in (np.inf, sympy.oo)):
            continue
        with reading(name):
            values[name] = ZERO if value is None and name != "Kc" else as_scalar(value)
        if name != "Kc" and values[name].is_negative:
            raise InputError(f"{name} is a time, and cannot be negative; the sign of the action belongs in Kc")
    if values.get("Ti") == 0:
        raise InputError("Ti = 0 would be infinite integral action; for none, leave Ti out")
    Kc, derivative = values["Kc"], values["Kc"] * values["Td"]
    return Kc, Kc / values["Ti"] if "Ti" in values else ZERO, derivative, values["Tf"] if derivative != 0 else ZERO


def _used(part: Part) -> dict[str, Entries]:
    return {name: gain for name, gain in zip(GAINS, part, strict=False) if not gain.is_zero} or {"kp": part.kp}


def _total(gains: Sequence[Entries]) -> Entries:
    used = [gain for gain in gains if not gain.is_zero] or gains[:1]
    if len(used) == 1:
        return used[0]
    return Entries.read(sum((gain.symbolic() for gain in used[1:]), used[0].symbolic()), "the sum of the gains")


def _rank_factors(K: Expr) -> tuple[Expr, Expr]:
    """K = left * right, exactly where the rank is exact. Rounding in float gains does not raise the rank."""
    generic = np.random.default_rng(0)
    sample = K.xreplace({name: generic.uniform(1, 2) for name in sorted(K.free_symbols, key=str)})
    values = np.array(sample.tolist(), complex).real
    rank = low_rank(values)[0].shape[1]
    if rank == K.rows:
        return sympy.eye(rank), K
    scaled = equilibrate(values)[1]
    columns = sorted(scipy.linalg.qr(scaled, pivoting=True, mode="r")[1][:rank].tolist())
    if rank == np.count_nonzero(values.any(axis=0)):
        return K[:, columns], sympy.Matrix(rank, K.cols, lambda i, j: int(columns[i] == j))
    rows = scipy.linalg.qr(scaled[:, columns].T, pivoting=True, mode="r")[1][:rank].tolist()
    return K[:, columns], K[rows, columns].LUsolve(K[rows, :]).applyfunc(sympy.cancel)
