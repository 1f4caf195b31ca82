"""What every model has in common."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from os import PathLike
from types import MappingProxyType
from typing import Any, Self

from ...numeric.errors import InputError
from ..algebra.names import Expr, counted, names_in, printable, spelled, symbol, unknown
from ..algebra.numbers import substitute
from ..algebra.ratio import Ratio
from ..algebra.vanishing import power_of_s
from ..matrices.description import Description
from ..matrices.entries import written
from ..notation.inputs import VaryingDelay, as_scalar, reading
from ..notation.plain_text import to_text
from .measured_values import Reading


class Model(ABC):
    """A linear system with delays. It never changes: `subs` returns a new one."""

    inputs: int
    outputs: int
    values: Mapping[str, Expr] = MappingProxyType({})
    """Values for some of its names, as from a model file. An analysis uses those that it does not vary."""

    readings: tuple[Reading, ...] = ()
    """How each file of measured data in it was read."""

    deflated: int = 0
    """How many roots at 0 `deflate` has put into the divisor of its description."""

    _origin: tuple[Model, Mapping[str, Expr]] | None = None

    __array_ufunc__ = None  # so that ``array * model`` comes here

    @abstractmethod
    def _describe(self, exact: bool) -> Description: ...

    @abstractmethod
    def _substituted(self, values: Mapping[str, Expr]) -> Self: ...

    @abstractmethod
    def _document(self) -> dict[str, Any]: ...

    @abstractmethod
    def _summary(self) -> str: ...

    @property
    @abstractmethod
    def _coefficient_names(self) -> frozenset[str]: ...

    @property
    @abstractmethod
    def delays(self) -> tuple[Expr, ...]:
        """The delays as they were given."""

    @property
    def ratio(self) -> Ratio | None:
        """The transfer function, for a model that is nothing more than one."""
        return None

    @property
    def provisos(self) -> tuple[Expr, ...]:
        """What must be real and finite for the description to mean anything, such as an equilibrium's values."""
        return ()

    @cached_property
    def names(self) -> frozenset[str]:
        """Every name in the model, with or without a value."""
        return self._coefficient_names | names_in([*self.delays, *self.values.values()])

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names that have no value."""
        return tuple(sorted(self.names - set(self.values)))

    @property
    def _idle_names(self) -> frozenset[str]:
        """The names on which the description does not depend."""
        return frozenset()

    def missing(self, varied: Collection[str] = ()) -> frozenset[str]:
        """The names without a value that an analysis of the roots needs, if it varies these."""
        free = self.names.difference(self.values, varied)
        return free and free - self.resolved(varied)._idle_names

    def description(self, *, exact: bool = False) -> Description:
        """In arrays of floats, or of rationals if `exact`. Names stay symbolic; see `resolved`."""
        return self._deflating(self._describe(True)) if exact else self._float_description

    @cached_property
    def _float_description(self) -> Description:
        return self._deflating(self._describe(False))

    def _deflating(self, description: Description) -> Description:
        divisor = description.divisor * power_of_s(self.deflated)
        return replace(description, divisor=divisor) if self.deflated else description

    def deflated_by(self, count: int) -> Self:
        """The same equations, of which `count` roots at 0 are taken for no modes. With 0, it undoes `deflate`."""
        if count == self.deflated:
            return self
        model = copy.copy(self)
        model.deflated = count
        for cached in ("_float_description", "_resolved"):
            model.__dict__.pop(cached, None)
        return model

    def name(self, name: object) -> str:
        """The model's own spelling of one of its names."""
        found = spelled(str(name))
        if found not in self.names and found not in self.values:
            raise unknown("parameter", name, self.names)
        return found

    def subs(self, values: Mapping[Any, object] | None = None, /, **named: object) -> Self:
        """A new model with names replaced by numbers or expressions. A mapping suits names such as lambda."""
        given = self._read_values({**(values or {}), **named})
        kept = {name: substitute(value, given) for name, value in self.values.items() if name not in given}
        model = copy.copy(self._substituted(given)._holding(kept).deflated_by(self.deflated))
        model._origin = (self, given)
        return model

    def recalling(self, name: object) -> tuple[Model, str]:
        """This model with `name` in it, even if `subs` has put a value in its place, and the name's spelling."""
        model: Model = self
        later: dict[str, Expr] = {}
        while spelled(str(name)) not in model.names and model._origin:
            model, given = model._origin
            later = {**later, **given}
        if spelled(str(name)) not in model.names:
            raise unknown("parameter", name, self.names | model.names)
        return model._holding({**model.values, **later}), spelled(str(name))

    def value_of(self, name: str) -> Expr:
        """The value that the model holds for `name`, with the other values put in."""
        value = symbol(name)
        for _ in self.values:
            value = substitute(value, self.values)
        return value

    def with_values(self, values: Any = None, **named: object) -> Self:
        """A new model that keeps its names, and has these values for them: a mapping, keywords, or both."""
        is_mapping = values is None or hasattr(values, "keys")  # or else a parameter is called "values"
        values = {**({} if values is None else values), **named} if is_mapping else {"values": values, **named}
        model = self._holding({**self.values, **{spelled(str(name)): as_value(name, v) for name, v in values.items()}})
        for name in values:
            if spelled(str(name)) not in model.names:
                raise unknown("parameter", name, model.names)
        model.resolved()
        return model

    def without_values(self, names: Collection[object]) -> Self:
        """A new model in which these names, or this one, are free again."""
        freed = {self.name(name) for name in ([names] if isinstance(names, str) else names)}
        return self._holding({name: value for name, value in self.values.items() if name not in freed})

    def resolved(self, keep: Collection[str] = ()) -> Self:
        """The model with its `values` put in, but for the names in `keep`."""
        if not self.values:
            return self
        return self._put_in(keep) if keep else self._resolved

    @cached_property
    def _resolved(self) -> Self:
        return self._put_in(())

    def _put_in(self, keep: Collection[str]) -> Self:
        pending = {name: value for name, value in self.values.items() if name not in keep}
        done: dict[str, Expr] = {}
        while pending:
            ready = [name for name, value in pending.items() if not names_in([value]) & pending.keys()]
            if not ready:
                raise InputError(f"the values of {printable(', '.join(sorted(pending)), 80)} depend on themselves")
            done |= {name: substitute(pending.pop(name), done) for name in ready}
        return self._substituted(done)._holding({}).deflated_by(self.deflated)

    def _read_values(self, values: Mapping[Any, object]) -> dict[str, Expr]:
        return {self.name(name): as_value(name, value) for name, value in values.items()}

    def _holding(self, values: Mapping[str, Expr]) -> Self:
        if not values and not self.values:
            return self
        model = copy.copy(self._noting(values))
        model.values = dict(values)
        for cached in ("names", "_resolved"):
            model.__dict__.pop(cached, None)
        return model

    def _noting(self, values: Mapping[str, Expr]) -> Self:
        """The model, told of the values that it or its whole is about to hold. They may pick an equilibrium."""
        return self

    def document(self) -> dict[str, Any]:
        """The keys of a model file."""
        if any(isinstance(delay, VaryingDelay) for delay in self.delays):
            raise InputError("a delay that is a Python function cannot be saved; give it a name instead")
        parameters = {name: written(value) for name, value in self.values.items()}
        deflated = {"deflate": self.deflated} if self.deflated else {}
        return self._document() | deflated | ({"parameters": parameters} if parameters else {})

    def save(self, path: str | PathLike[str]) -> None:
        """Write a ``.toml`` or ``.json`` model file, which `load` reads back as the same model."""
        from ...bridges.files.model_files import save

        save(self, path)

    def to_control(self, pade: int | None = None) -> Any:
        """As a python-control system, with each delay replaced by a Padé approximant of order `pade`."""
        from ...bridges.interop.to_control import to_control

        return to_control(self, pade)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        return type(self) is type(other) and (self._document(), self.values, self.deflated) == (
            other._document(),
            other.values,
            other.deflated,
        )

    def __hash__(self) -> int:
        return hash((type(self), self.inputs, self.outputs, self.names))

    def __repr__(self) -> str:
        return "\n".join([self.headline, *(f"  read from {item}" for item in self.readings)])

    @property
    def headline(self) -> str:
        """The model on one line."""
        values = ", ".join(f"{name} = {to_text(value)}" for name, value in self.values.items())
        deflated = f", less {counted(self.deflated, 'root')} at 0" if self.deflated else ""
        return printable(self._summary() + deflated + (f", with {values}" if values else ""))

    # Connections are models themselves, so their module can be imported only once this one is complete.

    def __add__(self, other: object) -> Any:
        from .connections import parallel

        return parallel(self, other)

    def __radd__(self, other: object) -> Any:
        from .connections import parallel

        return parallel(other, self)

    def __mul__(self, other: object) -> Any:
        from .connections import series

        return series(self, other)

    def __rmul__(self, other: object) -> Any:
        from .connections import series

        return series(other, self)

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: object) -> Any:
        from .connections import series

        return self + series(other, -1)

    def __rsub__(self, other: object) -> Any:
        return -self + other

    def __truediv__(self, other: object) -> Any:
        from .connections import quotient

        return quotient(self, other)

    def __rtruediv__(self, other: object) -> Any:
        from .connections import quotient

        return quotient(other, self)


def as_value(name: object, value: object) -> Expr:
    with reading(f"the value of {printable(name, 40)}"):
        return as_scalar(value)
