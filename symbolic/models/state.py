"""Models given by matrices: first order with delays, and second order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property, reduce
from operator import add
from typing import Any, Self, TypeAlias

import flint
import numpy as np
import scipy
import sympy

from ...numeric.arrays import low_rank, stored
from ...numeric.errors import IllPosedError, InputError, LimitError
from ...numeric.forms.state_space import state_space
from ..algebra.names import Expr, counted
from ..algebra.numbers import substitute
from ..algebra.quasi_polynomial import ZERO
from ..matrices.description import Description
from ..matrices.determinant import determinant
from ..matrices.entries import Entries, written
from ..matrices.quasi_matrix import QuasiMatrix
from ..notation.inputs import read_delay, reading
from ..notation.matrix_text import MATRIX_START, split_matrix
from ..notation.plain_text import to_text
from .base import Model

constant = QuasiMatrix.constant
PortDelay: TypeAlias = Expr | tuple[Expr, ...]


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
    """E x'(t) - sum N_k x'(t - tau_k) = sum A_k x(t - tau_k) + B u(t - input_delay),
    y(t + output_delay) = C x(t) + D u(t - input_delay).

    `A` is one matrix, or a list with one for each of the `delays`; so is `neutral`. A 0 stands for zeros.
    `E` may be singular. `input_delay` is one delay, or a list with one for each input; `output_delay` likewise.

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
        *,
        E: object = None,
        output_delay: object = 0,
    ) -> None:
        if isinstance(A, (list, tuple, np.ndarray)) and delays is None and _depth(A) == 3 and len(A) > 1:
            raise InputError(f"A holds {len(A)} matrices, so delays must list {len(A)} delays")
        listed = isinstance(delays, (list, tuple, np.ndarray))
        with reading("delays"):
            given = delays if isinstance(delays, (list, tuple, np.ndarray)) else [0 if delays is None else delays]
            self.state_delays = tuple(read_delay(delay) for delay in given)
        count = len(self.state_delays)
        parts = {"A": _per_delay(A, "A", count, listed)}
        parts["neutral"] = _per_delay([0] * count if neutral is None else neutral, "neutral", count, True)
        leading = [] if E is None else [Entries.read(E, "E")]
        self.states = size = max(matrix.shape[0] for matrix in (*parts["A"], *parts["neutral"]))
        if leading and size == 1 and all(A.is_zero for A in parts["A"]):
            self.states = size = leading[0].shape[0]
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
        for matrix in leading:
            self.matrices["E"] = Entries.zeros(size, size) if matrix.shape == (1, 1) and matrix.is_zero else matrix
            if self.matrices["E"].shape != (size, size):
                raise InputError(f"E is {matrix.size_text}, but A is {size} x {size}")
            self._given.insert(0, "E")
        self.input_delay = _port_delay(input_delay, "input", self.inputs)
        self.output_delay = _port_delay(output_delay, "output", self.outputs)

    @property
    def E(self) -> Any:
        return (self.matrices["E"] if self.is_descriptor else Entries.identity(self.states)).shown()

    @property
    def is_descriptor(self) -> bool:
        return "E" in self.matrices

    @property
    def port_delays(self) -> dict[str, PortDelay]:
        """`input_delay` and `output_delay`, unless they are 0."""
        both = {"input_delay": self.input_delay, "output_delay": self.output_delay}
        return {name: delay for name, delay in both.items() if delay != 0}

    def without_port_delays(self) -> Self:
        matrices = {name: self.matrices[name] for name in self._given}
        return type(self)(self.per_delay("A"), self.state_delays, self.per_delay("neutral"), **matrices)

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
        return self.state_delays + tuple(d for port in self.port_delays.values() for d in _each(port) if d != 0)

    @cached_property
    def _is_singular_by_rounding(self) -> bool:
        """Whether exact work would find more roots than floating point: huge ones, made of the last digits."""
        if not self.is_descriptor or self.matrices["E"].names or not self.description().P.is_rounded:
            return False
        E = self.matrices["E"]
        if flint.fmpq_mat(E.by_factor(True)[sympy.S.One].tolist()).rank() > len(low_rank(E.numeric())[1]):
            return True
        present = [A for delay, A in zip(self.state_delays, self.per_delay("A"), strict=True) if delay == 0]
        if len(present) != 1 or present[0].names or len(low_rank(E.numeric())[1]) == self.states:
            return False
        pencil, none = np.array([-present[0].numeric(), E.numeric()]), np.zeros((1, self.states, 0))
        with suppress(IllPosedError):
            order = len(state_space(pencil, none, none.transpose(0, 2, 1), np.zeros((1, 0, 0))).A)
            return determinant(constant(E, True, 1) + -constant(present[0], True)).degree > order
        return False

    def _describe(self, exact: bool) -> Description:
        if exact and self._is_singular_by_rounding:
            raise LimitError(
                "this descriptor system is singular only to within rounding, so exact work would find roots that "
                "it does not have; give its entries exactly, as in '1/3', or use method='numeric'"
            )
        P = constant(self.matrices.get("E") or Entries.identity(self.states), exact, 1)
        for delay, A, N in zip(self.state_delays, self.per_delay("A"), self.per_delay("neutral"), strict=True):
            P += -constant(A, exact, 0, delay)
            if not N.is_zero:
                P += -constant(N, exact, 1, delay)
        B, C, D = (constant(self.matrices[name], exact) for name in "BCD")
        if self.input_delay != 0:
            late = _delaying(self.input_delay, self.inputs, exact)
            B, D = B @ late, D @ late
        if self.output_delay != 0:
            late = _delaying(self.output_delay, self.outputs, exact)
            C, D = late @ C, late @ D
        return Description.of(P, B, C, D)

    def _substituted(self, values: Mapping[str, Expr]) -> Self:
        A, neutral = ([matrix.subs(values) for matrix in self.per_delay(name)] for name in ("A", "neutral"))
        return type(self)(
            A,
            [substitute(delay, values) for delay in self.state_delays],
            neutral,
            **{name: [substitute(d, values) for d in _each(port)] for name, port in self.port_delays.items()},
            **{name: self.matrices[name].subs(values) for name in self._given},
        )

    def _document(self) -> dict[str, Any]:
        document = {
            "A": [A.document() for A in self.per_delay("A")],
            "delays": list(map(written, self.state_delays)),
        }
        if not all(N.is_zero for N in self.per_delay("neutral")):
            document["neutral"] = [N.document() for N in self.per_delay("neutral")]
        delayed = {
            name: list(map(written, port)) if isinstance(port, tuple) else written(port)
            for name, port in self.port_delays.items()
        }
        return document | {name: self.matrices[name].document() for name in self._given} | delayed

    def _summary(self) -> str:
        kind = "delay" if all(N.is_zero for N in self.per_delay("neutral")) else "neutral delay"
        descriptor = "descriptor " * self.is_descriptor
        if set(self.delays) == {ZERO}:
            return f"{descriptor}state space with {counted(self.states, 'state')}{_ports(self)}"
        delays = ", ".join(map(to_text, self.state_delays))
        late = "".join(
            f", {name.replace('_', ' ')}{'s' * isinstance(port, tuple)} {', '.join(map(to_text, _each(port)))}"
            for name, port in self.port_delays.items()
        )
        return f"{kind} {descriptor}system with {counted(self.states, 'state')}{_ports(self)}, delays {delays}{late}"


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


def _port_delay(value: Any, port: str, count: int) -> PortDelay:
    """One delay, or a list with one for each of `count` inputs or outputs. Equal ones count as one."""
    with reading(f"{port}_delay"):
        if isinstance(value, str) and MATRIX_START.match(value):
            value = split_matrix(value)
        listed = isinstance(value, (list, tuple, np.ndarray, sympy.MatrixBase))
        table = np.array(value if listed else [value], object)
        if table.size not in table.shape and table.ndim:
            raise InputError(f"give one delay for each {port}; for one in each entry, use a TransferFunction")
        delays = tuple(read_delay(delay) for delay in table.ravel())
    if len(delays) not in (1, count) or not delays:
        raise InputError(
            f"{port}_delay lists {counted(len(delays), 'delay')}, but the model has {counted(count, port)}"
        )
    return delays if len(set(delays)) > 1 else delays[0]


def _each(port: PortDelay) -> tuple[Expr, ...]:
    return port if isinstance(port, tuple) else (port,)


def _delaying(port: PortDelay, count: int, exact: bool) -> QuasiMatrix:
    """The diagonal matrix that delays each of `count` signals."""
    if not isinstance(port, tuple):
        return constant(Entries.identity(count), exact, 0, port)
    chosen = {delay: scipy.sparse.diags_array([float(d == delay) for d in port]) for delay in dict.fromkeys(port)}
    return reduce(add, (constant(Entries(stored(ones)), exact, 0, delay) for delay, ones in chosen.items()))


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
