"""Models given by matrices: first order with delays, and second order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from ...numeric.errors import InputError
from ..algebra.names import Expr, counted
from ..algebra.numbers import substitute
from ..algebra.quasi_polynomial import ZERO
from ..matrices.description import Description
from ..matrices.entries import Entries, written
from ..matrices.quasi_matrix import QuasiMatrix
from ..notation.inputs import read_delay, reading
from ..notation.plain_text import to_text
from .base import Model

constant = QuasiMatrix.constant


class MatrixModel(Model):
    """A model made of named matrices. Each shows as an attribute: an array, or a SymPy matrix."""

    matrices: dict[str, Entries]

    def __getattr__(self, name: str) -> Any:
        if name in self.__dict__.get("matrices", ()):
            return self.matrices[name].shown()
        raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")

    @property
    def _coefficient_names(self) -> frozenset[str]:
        return frozenset().union(*(matrix.names for matrix in self.matrices.values()))

    def _read_ports(self, square: str, size: int, B: object, name: str, sensing: object) -> None:
        """Read the input matrix B, which may be absent, and the output matrix, which defaults to I."""
        entering = Entries.zeros(size, 0) if B is None else Entries.read(B, "B", "column")
        leaving = Entries.identity(size) if sensing is None else Entries.read(sensing, name)
        if entering.shape[0] != size:
            raise InputError(f"B has {counted(entering.shape[0], 'row')}, but {square} is {size} x {size}")
        if leaving.shape[1] != size:
            raise InputError(f"{name} has {counted(leaving.shape[1], 'column')}, but {square} is {size} x {size}")
        self.matrices |= {"B": entering, name: leaving}
        self.inputs, self.outputs = entering.shape[1], leaving.shape[0]
        self._given = ["B"] * (B is not None) + [name] * (sensing is not None)


class DelaySystem(MatrixModel):
    """x'(t) - sum N_k x'(t - tau_k) = sum A_k x(t - tau_k) + B u(t - input_delay), y = C x + D u(t - input_delay).

    `A` is one matrix, or a list with one for each of the `delays`; so is `neutral`. A 0 stands for zeros.

    >>> DelaySystem(A=[[[0, 1], [-2, 0]], [[0, 0], ["k", 0]]], delays=[0, "tau"])
    delay system with 2 states, delays 0, tau
    """

    def __init__(
        self,
        A: object,
        delays: object = None,
        neutral: object = None,
        B: object = None,
        C: object = None,
        D: object = None,
        input_delay: object = 0,
    ) -> None:
        if isinstance(A, (list, tuple, np.ndarray)) and delays is None and _depth(A) == 3 and len(A) > 1:
            raise InputError(f"A holds {len(A)} matrices, so delays must list {len(A)} delays")
        listed = isinstance(delays, (list, tuple, np.ndarray))
        with reading("delays"):
            given = delays if isinstance(delays, (list, tuple, np.ndarray)) else [0 if delays is None else delays]
            self.state_delays = tuple(read_delay(delay) for delay in given)
        with reading("input_delay"):
            self.input_delay = read_delay(input_delay)
        count = len(self.state_delays)
        parts = {"A": _per_delay(A, "A", count, listed)}
        parts["neutral"] = _per_delay([0] * count if neutral is None else neutral, "neutral", count, True)
        self.states = size = max(matrix.shape[0] for matrices in parts.values() for matrix in matrices)
        self.matrices = {}
        for name, matrices in parts.items():
            for index, matrix in enumerate(matrices):
                if matrix.shape == (1, 1) and matrix.is_zero:
                    matrix = Entries.zeros(size, size)
                if matrix.shape != (size, size):
                    label = f"{name}[{index}]" if count > 1 else name
                    wanted = "square" if matrix.shape[0] != matrix.shape[1] else f"{size} x {size} like the others"
                    raise InputError(f"{label} is {matrix.size_text}, but must be {wanted}")
                self.matrices[f"{name}{index}"] = matrix
        self._read_ports("A", size, B, "C", C)
        direct = Entries.read(0 if D is None else D, "D", "column" if self.inputs == 1 else "row")
        if direct.is_zero and direct.shape == (1, 1):
            direct = Entries.zeros(self.outputs, self.inputs)
        if direct.shape != (self.outputs, self.inputs):
            raise InputError(f"D is {direct.size_text}, but C and B make it {self.outputs} x {self.inputs}")
        self.matrices["D"] = direct
        self._given += ["D"] * (not direct.is_zero)

    def per_delay(self, name: str) -> list[Entries]:
        """The matrices of `A` or of `neutral`."""
        return [self.matrices[f"{name}{index}"] for index in range(len(self.state_delays))]

    @property
    def A(self) -> list[Any]:
        return [matrix.shown() for matrix in self.per_delay("A")]

    @property
    def neutral(self) -> list[Any]:
        return [matrix.shown() for matrix in self.per_delay("neutral")]

    @property
    def delays(self) -> tuple[Expr, ...]:
        return self.state_delays + ((self.input_delay,) if self.input_delay != 0 else ())

    def _describe(self, exact: bool) -> Description:
        P = QuasiMatrix.identity(self.states, exact, power=1)
        for delay, A, N in zip(self.state_delays, self.per_delay("A"), self.per_delay("neutral"), strict=True):
            P += -constant(A, exact, 0, delay)
            if not N.is_zero:
                P += -constant(N, exact, 1, delay)
        B, D = (constant(self.matrices[name], exact, 0, self.input_delay) for name in "BD")
        return Description.of(P, B, constant(self.matrices["C"], exact), D)

    def _substituted(self, values: Mapping[str, Expr]) -> Self:
        A, neutral = ([matrix.subs(values) for matrix in self.per_delay(name)] for name in ("A", "neutral"))
        return type(self)(
            A,
            [substitute(delay, values) for delay in self.state_delays],
            neutral,
            input_delay=substitute(self.input_delay, values),
            **{name: self.matrices[name].subs(values) for name in self._given},
        )

    def _document(self) -> dict[str, Any]:
        document = {
            "A": [A.document() for A in self.per_delay("A")],
            "delays": list(map(written, self.state_delays)),
        }
        if not all(N.is_zero for N in self.per_delay("neutral")):
            document["neutral"] = [N.document() for N in self.per_delay("neutral")]
        delayed = {"input_delay": written(self.input_delay)} if self.input_delay != 0 else {}
        return document | {name: self.matrices[name].document() for name in self._given} | delayed

    def _summary(self) -> str:
        kind = "delay" if all(N.is_zero for N in self.per_delay("neutral")) else "neutral delay"
        if set(self.delays) == {ZERO}:
            return f"state space with {counted(self.states, 'state')}{_ports(self)}"
        delays = ", ".join(map(to_text, self.state_delays))
        late = f", input delay {to_text(self.input_delay)}" if self.input_delay != 0 else ""
        return f"{kind} system with {counted(self.states, 'state')}{_ports(self)}, delays {delays}{late}"


class SecondOrder(MatrixModel):
    """M z'' + C z' + K z = B u, y = sensors z. `M` may be singular, and the matrices sparse.

    >>> SecondOrder(1, 0.01, 5, 1)
    structure with 1 degree of freedom, 1 input, 1 output
    """

    def __init__(self, M: object, C: object, K: object, B: object = None, sensors: object = None) -> None:
        self.matrices = {name: Entries.read(value, name) for name, value in zip("MCK", (M, C, K), strict=True)}
        mass = self.matrices["M"]
        self.size = size = mass.shape[0]
        if mass.shape != (size, size):
            raise InputError(f"M is {mass.size_text}, but must be square")
        for name in "CK":
            if self.matrices[name].shape == (1, 1) and self.matrices[name].is_zero:
                self.matrices[name] = Entries.zeros(size, size)
            if self.matrices[name].shape != mass.shape:
                raise InputError(f"{name} is {self.matrices[name].size_text}, but M is {mass.size_text}")
        self._read_ports("M", size, B, "sensors", sensors)

    @property
    def delays(self) -> tuple[Expr, ...]:
        return ()

    def _describe(self, exact: bool) -> Description:
        M, C, K = (constant(self.matrices[name], exact, 2 - index) for index, name in enumerate("MCK"))
        B, sensors = (constant(self.matrices[name], exact) for name in ("B", "sensors"))
        return Description.of(M + C + K, B, sensors)

    def _substituted(self, values: Mapping[str, Expr]) -> Self:
        return type(self)(**{name: self.matrices[name].subs(values) for name in (*"MCK", *self._given)})

    def _document(self) -> dict[str, Any]:
        return {name: self.matrices[name].document() for name in (*"MCK", *self._given)}

    def _summary(self) -> str:
        return f"structure with {counted(self.size, 'degree')} of freedom{_ports(self)}"


def _ports(model: Model) -> str:
    return f", {counted(model.inputs, 'input')}, {counted(model.outputs, 'output')}" if model.inputs else ""


def _depth(value: Any) -> int:
    """How many indices reach a scalar."""
    if isinstance(value, (list, tuple)):
        return 1 + max(map(_depth, value[:8]), default=0)
    return 2 if isinstance(value, str) and value.lstrip().startswith("[") else len(getattr(value, "shape", ()))


def _per_delay(value: Any, name: str, count: int, listed: bool) -> Sequence[Entries]:
    is_sequence = isinstance(value, (list, tuple, np.ndarray))
    one_per_delay = is_sequence and (_depth(value) >= 3 or (listed and _depth(value) == 1))
    matrices = list(value) if one_per_delay else [value]
    if len(matrices) != count or not count:
        found = f"{len(matrices)} {'matrix' if len(matrices) == 1 else 'matrices'}"
        raise InputError(f"{name} holds {found}, but delays lists {count}: give one matrix for each delay")
    return [Entries.read(matrix, f"{name}[{k}]" if count > 1 else name) for k, matrix in enumerate(matrices)]
