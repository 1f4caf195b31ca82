"""Models given by equations in time."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

import sympy

from ...numeric.errors import DelayKitError, InputError
from ..algebra.names import Expr, names_in, printable, symbol
from ..algebra.numbers import substitute
from ..algebra.quasi_polynomial import ZERO, as_delay
from ..equations import ports
from ..equations.branches import Coordinate
from ..equations.choice import Origin, Rest, Start, chosen
from ..equations.equilibria import Equilibria, Equilibrium
from ..equations.kernels import modes
from ..equations.linear import Term, at_rest, is_linear, linear_terms
from ..equations.transform import Transform
from ..matrices.description import Description
from ..notation.in_time import read_equations, system_text
from ..notation.inputs import require_causal
from ..notation.latex import latex
from ..notation.signals import LAG, Line, Past, Signal, TimeSystem
from .base import Model


class Equations(Model):
    """Equations in time, as their author wrote them: text, a list of lines, or SymPy.

    `inputs` names the signals that have no equation. `outputs` are variables or expressions; by default, all the
    variables. Nonlinear equations are analysed at their `equilibrium`, which need not be given if there is only one.

    >>> growth = Equations("N' = r N (1 - N(t - tau)/K)")
    >>> growth.equilibria
    N = 0 and N = K
    >>> growth.linearize({"N": "K"})
    N'(t) = -r*N(t - tau)
    """

    about: Equilibrium | None = None
    """For the result of `linearize`, the equilibrium from which its variables are deviations."""

    _dropped: frozenset[str] = frozenset()  # names that `linearize` lost; a value for one is no slip
    _nominal: Mapping[str, Expr] = {}  # the last value of each name, which tells branches of equilibria apart
    _first: Origin | None = None

    def __init__(
        self, equations: object, inputs: object = None, outputs: object = None, equilibrium: object = None
    ) -> None:
        named = [ports.signal_name(item) for item in ports.listed(inputs, "inputs")]
        self.system = read_equations(equations, named)
        self.variables, self.input_names = ports.split_signals(self.system, named)
        self.output_names, self.readouts = ports.read_outputs(outputs, self.variables, self.input_names)
        self.inputs, self.outputs = len(self.input_names), len(self.readouts)
        self._given = ports.read_point(equilibrium, self.variables, self.input_names)
        self._check()
        if self.system.values:
            self.__dict__.update(self.with_values(self.system.values).__dict__)

    def _check(self) -> None:
        for delay in self.delays:
            require_causal(delay)
        for name in names_in(self._expressions) & {*self.variables, *self.input_names}:
            raise InputError(f"{printable(name, 40)} is a function of t, and cannot be a parameter too")

    def _with(self, **fields: Any) -> Self:
        """A copy with other fields, and nothing that was computed from the old ones."""
        model = copy.copy(self)
        computed = (name for name in self.__dict__ if isinstance(getattr(type(self), name, None), cached_property))
        for name in computed:
            del model.__dict__[name]
        model.__dict__.update(fields)
        return model

    @cached_property
    def _expressions(self) -> Expr:
        return sympy.Tuple(*(side for line in self.system.lines for side in (line.left, line.right)), *self.readouts)

    @cached_property
    def is_linear(self) -> bool:
        """Constant terms are allowed: they move the equilibrium, and no root."""
        return all(map(is_linear, self._expressions))

    @cached_property
    def _rest(self) -> Rest:
        point = {name: symbol(name) for name in self.variables + self.input_names}
        steady = tuple(at_rest(line.residual, point) for line in self.system.lines)
        return Rest(steady, self.variables, self.input_names, self._given)

    @property
    def equilibria(self) -> Equilibria:
        """The real ones, with the model's values put in and each input at its given value, or else at 0."""
        return self.resolved()._rest.all()

    @property
    def equilibrium(self) -> Equilibrium:
        """The one that analyses use, with the model's values put in."""
        return Equilibrium(self.resolved()._point)

    @cached_property
    def _point(self) -> Equilibrium:
        return chosen(self._rest, self._nominal, self._first)

    @cached_property
    def _terms(self) -> list[list[Term]]:
        """Those of each side and each output."""
        point = Equilibrium() if self.is_linear else self._point
        terms = [linear_terms(expr, point) for expr in self._expressions]
        if open_ := sorted(names_in(term.gain for side in terms for term in side) & set(point)):
            raise InputError(
                f"the equilibria ({printable(point, 200)}) form a family, along which the linearisation changes: "
                f"give {printable(open_[0], 40)} a value or a name in equilibrium=, linearize() or --equilibrium"
            )
        return terms

    def at(self, equilibrium: object) -> Self:
        """The same nonlinear equations, to be analysed at this equilibrium."""
        given = ports.read_point(equilibrium, self.variables, self.input_names)
        inputs = {name: value for name, value in self._given.items() if name in self.input_names}
        origin = None
        if self._origin and isinstance(earlier := self._origin[0], Equations):  # it may name what subs has replaced
            origin = (earlier := earlier.at(equilibrium)), self._origin[1]
            given = earlier._given.subs(origin[1])
        return self._with(_given=Equilibrium(inputs | given), _first=None, _origin=origin)._noting(self.values)

    def linearize(self, equilibrium: object = None) -> Self:
        """The linear equations of the deviations from an equilibrium, which keep the names of the variables."""
        model = self if equilibrium is None else self.at(equilibrium)
        if not model.is_linear:  # an equilibrium without a formula is of more use as a number
            implicit = names_in(sympy.Tuple(*model._point.values()).atoms(Coordinate)) & model.values.keys()
            model = model.subs({name: model.value_of(name) for name in implicit}) if implicit else model
        sides = [sympy.Add(*(term.expr for term in side)) for side in model._terms]
        count = 2 * len(self.variables)
        linear = model._with(
            system=TimeSystem(tuple(map(Line, sides[:count:2], sides[1:count:2])), self.system.signals),
            readouts=tuple(sides[count:]),
            about=self.about if self.is_linear else model._point,
            values={},
            _given=Equilibrium(),
            _first=None,
            _origin=None,
        )
        values = {name: model.value_of(name) for name in model.values}
        kept = {name: value for name, value in values.items() if name in linear.names}
        about = linear.about and linear.about.subs({name: values[name] for name in values.keys() - kept.keys()})
        return linear._with(
            values=kept, about=about, _dropped=(self.names | model.names | self._dropped) - linear.names
        )

    @cached_property
    def delays(self) -> tuple[Expr, ...]:
        """Those of the signals, and the ends of the windows."""
        delays = {signal.delay for signal in self._expressions.atoms(Signal) if not signal.delay.has(LAG)}
        for past in self._expressions.atoms(Past):
            ends = [end for end in (past.low, past.high) if not end.is_infinite]
            delays |= {signal.delay.xreplace({LAG: end}) for signal in past.atoms(Signal) for end in ends}
        return tuple(sorted({as_delay(delay) for delay in delays} | {ZERO}, key=sympy.default_sort_key))

    @cached_property
    def _coefficient_names(self) -> frozenset[str]:
        whole = self._expressions
        ends = names_in(end for past in whole.atoms(Past) for end in (past.low, past.high))
        names = names_in([whole, *self._given.values()]) - {*self.variables, *self.input_names}
        only_delays = names - _outside_signals(whole) - names_in(self._given.values())
        if ends & only_delays:  # the end of a window is in a coefficient too, unless the kernel is constant
            try:
                cells = self._transform.cells.values()
                ends &= names_in(value for cell in cells for value in cell.terms.values())
            except DelayKitError:
                pass
        return names - (only_delays - ends)

    @cached_property
    def _idle_names(self) -> frozenset[str]:
        """Those that only move the equilibrium, and cannot end its existence."""
        try:
            gains = [term.expr for side in self._terms for term in side]
            limiting = {
                x.name for value in self.provisos for x in value.free_symbols if not value.is_rational_function(x)
            }
        except DelayKitError:
            return frozenset()
        return self.names - names_in([*gains, *self.delays]) - limiting

    @property
    def provisos(self) -> tuple[Expr, ...]:
        point = (self.about or Equilibrium()) if self.is_linear else self._point
        terms = [term for side in self._terms for term in side if term.window and term.window[1].is_infinite]
        decay = [sympy.log(rate) for term in terms for rate, _ in modes(term.gain)]
        needed = [value for value in (*point.values(), *decay) if value.free_symbols and not value.is_Symbol]
        return tuple(dict.fromkeys(value for value in needed if names_in([value]) <= self.names))

    @property
    def rows(self) -> list[list[Term]]:
        """The terms of each linearised equation, all on its left side."""
        terms, count = self._terms, 2 * len(self.variables)
        return [
            [*left, *(term._replace(gain=-term.gain) for term in right)]
            for left, right in zip(terms[:count:2], terms[1:count:2], strict=True)
        ]

    @cached_property
    def _transform(self) -> Transform:
        return Transform(self.rows, self._terms[2 * len(self.variables) :], self.variables, self.input_names)

    def _describe(self, exact: bool) -> Description:
        return self._transform.description(exact)

    def _substituted(self, values: Mapping[str, Expr]) -> Self:
        lines = tuple(Line(substitute(line.left, values), substitute(line.right, values)) for line in self.system.lines)
        values = {name: value for name, value in values.items() if name not in self.variables + self.input_names}
        model = self._with(
            system=TimeSystem(lines, self.system.signals),
            readouts=tuple(substitute(output, values) for output in self.readouts),
            about=self.about and self.about.subs(values),
            values={},
            deflated=0,
            _given=self._given.subs(values),
            _first=self._first and self._first.subs(values),
            _origin=None,
        )
        model._check()
        return model

    def _noting(self, values: Mapping[str, Expr]) -> Self:
        numbers = dict(values)
        for _ in values:
            numbers = {name: substitute(value, values) for name, value in numbers.items()}
            if not names_in(numbers.values()):
                break
        numbers = {name: value for name, value in numbers.items() if value.is_number}
        first = self._first
        with suppress(DelayKitError):
            if self._given and not first and numbers and (names := sorted(self._rest.names)):
                now = {name: symbol(name) for name in names}
                if now.keys() <= numbers.keys():
                    first = Origin(Start(self._rest, {name: numbers[name] for name in names}), now)
        nominal = {**self._nominal, **numbers}
        return self if (nominal, first) == (self._nominal, self._first) else self._with(_nominal=nominal, _first=first)

    def _own(self, name: object) -> object:
        """A parameter typed s is called s_, since s is the Laplace variable."""
        return "s_" if str(name) == "s" and "s_" in self.names | self._dropped else name

    def name(self, name: object) -> str:
        return str(name) if str(name) in self._dropped else super().name(self._own(name))

    def recalling(self, name: object) -> tuple[Model, str]:
        return super().recalling("s_" if str(name) == "s" else name)

    def with_values(self, values: Any = None, **named: object) -> Self:
        if values is not None and not hasattr(values, "keys"):  # a parameter is called "values"
            return super().with_values(values, **named)
        given = {self._own(name): value for name, value in {**(values or {}), **named}.items()}
        dropped = {name: given.pop(name) for name in list(given) if str(name) in self._dropped}
        return Model.with_values(self.subs(dropped) if dropped else self, given)

    def document(self) -> dict[str, Any]:
        return super().document() | ({"about": ports.point_document(self.about)} if self.about else {})

    def _document(self) -> dict[str, Any]:
        document: dict[str, Any] = {"equations": system_text(self.system)}
        if self.inputs:
            document["inputs"] = list(self.input_names)
        if self.inputs or self.readouts != tuple(map(Signal, self.variables)):
            document["outputs"] = list(map(ports.output_text, self.output_names, self.readouts))
        given = self._given
        with suppress(DelayKitError):
            if self._first and self._first.has_moved(self._nominal) and not self._rest.stated():
                point = self._substituted(self._nominal)._point  # the given numbers belong to other values
                given = Equilibrium({name: point[name] for name in given})
        return document | ({"equilibrium": ports.point_document(given)} if given else {})

    def _summary(self) -> str:
        inputs = f", with the input{'s' * (self.inputs > 1)} {', '.join(self.input_names)}" * bool(self.inputs)
        return printable("; ".join(system_text(self.system)), 400) + inputs

    def _repr_latex_(self) -> str:
        lines = r" \\ ".join(f"{latex(line.left)} &= {latex(line.right)}" for line in self.system.lines)
        return rf"$\begin{{aligned}} {lines} \end{{aligned}}$"


def _outside_signals(expr: Expr) -> frozenset[str]:
    """The names in `expr`, but for its delays and the ends of its windows."""
    if isinstance(expr, Signal) or expr == LAG:
        return frozenset()
    parts = [expr.integrand] if isinstance(expr, Past) else expr.args
    return frozenset().union(*map(_outside_signals, parts)) if parts else names_in([expr])


def as_linearised(model: Equations, about: object) -> Equations:
    """The key `about` of a model file: the equilibrium from which the variables are deviations."""
    if not model.is_linear:
        raise InputError("about belongs to linearised equations; nonlinear ones take the key equilibrium")
    point = ports.read_point(about, model.variables, model.input_names)
    dropped = names_in(point.values()) - model.names - {*model.variables, *model.input_names}
    return model._with(about=point, _dropped=dropped)


def as_equations(source: object, *, block: bool) -> Equations:
    """Bare equations. Those of a `block` need an input, which is the signal without an equation, or else u."""
    if not block:
        return Equations(source)
    system = read_equations(source)
    inputs = ports.spare_signals(system) or sorted(filter(ports.USUAL_INPUT.fullmatch, _typed_names(system)))
    return Equations(source, inputs)


def _typed_names(system: TimeSystem) -> frozenset[str]:
    return names_in(line.residual for line in system.lines) - set(system.values)
