"""From equations in time with numbers for all names, to the implicit system that collocation advances."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy
import sympy

from ...numeric import limits
from ...numeric.errors import IllPosedError, InputError
from ...numeric.forms.realization import ADVANCED
from ...numeric.simulation.nonlinear.implicit import Equation, Implicit
from ...numeric.simulation.nonlinear.windows import Window
from ...symbolic.algebra.names import Expr, printable
from ...symbolic.algebra.numbers import to_float
from ...symbolic.notation.plain_text import to_text
from ...symbolic.notation.signals import LAG, Line, Past, Signal
from ..lowering.lambdify import compiled
from .inputs import any_delay

Label = tuple[str, int]


def implicit_form(
    lines: Sequence[Line], variables: Sequence[str], inputs: Sequence[str], readouts: Sequence[Expr]
) -> Implicit:
    """Integrands and outputs that are more than a variable become algebraic variables."""
    named: dict[Expr, Expr] = {}

    def variable_for(expr: Expr) -> Expr:
        if isinstance(expr, Signal) and expr.delay == 0 and expr.name in variables:
            return expr
        return named.setdefault(expr, Signal(f"<{to_text(expr)}>"))

    def linear(expr: Expr) -> Expr:
        return expr.xreplace({past: _linear_past(past, variable_for) for past in expr.atoms(Past)})

    lines = [Line(linear(line.left), linear(line.right)) for line in lines]
    outputs = [variable_for(linear(readout)) for readout in readouts]
    lines += [Line(signal, expr) for expr, signal in named.items()]
    limits.require(len(lines), limits.DENSE_STATES, "variables in a simulation of equations")
    tops, residuals = _index_reduced(lines, [*variables, *(signal.name for signal in named.values())])

    starts = [top if (name, top - 1) in tops else 0 for name, top in tops]
    labels = [(name, order) for (name, top), start in zip(tops, starts, strict=True) for order in range(start, top + 1)]
    rows = {label: row for row, label in enumerate(labels)}
    atoms = sorted({atom for residual in residuals for atom in _arguments(residual)}, key=sympy.default_sort_key)
    pasts = [atom for atom in atoms if isinstance(atom, Past)]
    driving = [atom for atom in atoms if isinstance(atom, Signal) and atom.name in inputs]
    taps = [atom for atom in atoms if isinstance(atom, Signal) and atom.name not in inputs]
    if steep := [signal.name for signal in driving if signal.order > 1]:
        raise InputError(f"the equations need a second derivative of the input {printable(steep[0], 40)}")
    places = {atom: place for place, atom in enumerate(taps + pasts + driving)}
    return Implicit(
        equations=[_equation(residual, places) for residual in residuals],
        orders=np.array([top for _, top in tops]) - starts,
        labels=labels,
        taps=[(any_delay(signal.delay), rows[signal.name, signal.order]) for signal in taps],
        windows=[_window(past, rows) for past in pasts],
        input_taps=[(any_delay(u.delay), inputs.index(u.name) + len(inputs) * u.order) for u in driving],
        outputs=[rows[signal.name, signal.order] for signal in outputs],
        switches=[_Compiled(_placed(switch, places)) for residual in residuals for switch in _switches(residual)],
    )


def _arguments(expr: Expr) -> set[Expr]:
    return {expr} if isinstance(expr, (Signal, Past)) else set().union(*map(_arguments, expr.args))


def _linear_past(past: Past, variable_for: Any) -> Expr:
    """As a sum of integrals, each of a kernel times one variable."""
    low, high = to_float(past.low), np.inf if past.high.is_infinite else to_float(past.high)
    if high < low:
        return -_linear_past(Past(past.integrand, past.high, past.low), variable_for)
    total = sympy.S.Zero
    for kernel, part in _separated(past.integrand) if high > low else ():
        signals = part.atoms(Signal)
        shift = min((signal.delay - LAG for signal in signals), default=sympy.S.Zero)
        read = variable_for(part.xreplace({x: Signal(x.name, x.order, x.delay - LAG - shift) for x in signals}))
        shifted = kernel.xreplace({LAG: LAG - shift}) * Signal(read.name, read.order, LAG)
        total += Past(shifted, past.low + shift, past.high + shift)
    return total


def _separated(integrand: Expr) -> list[tuple[Expr, Expr]]:
    """Pairs of a function of the lag and one of the signals, whose products add up to the integrand."""
    signals = integrand.atoms(Signal)
    if not signals:
        return [(integrand, sympy.S.One)]
    if not integrand.xreplace({signal: sympy.Dummy() for signal in signals}).has(LAG):
        return [(sympy.S.One, integrand)]
    if integrand.is_Add:
        return [pair for term in integrand.args for pair in _separated(term)]
    if integrand.is_Mul:
        choices = itertools.product(*map(_separated, integrand.args))
        return [(sympy.Mul(*(k for k, _ in chosen)), sympy.Mul(*(x for _, x in chosen))) for chosen in choices]
    if isinstance(integrand, sympy.exp) and integrand.args[0].is_Add:
        return _separated(sympy.Mul(*map(sympy.exp, integrand.args[0].args), evaluate=False))
    raise InputError(
        "a simulation needs each integrand to be a kernel times a function of the signals, or a sum of such"
    )


def _kernel(past: Past) -> tuple[Expr, Expr]:
    (signal,) = past.atoms(Signal)
    return past.integrand.xreplace({signal: sympy.S.One}), signal


def _window(past: Past, rows: dict[Label, int]) -> Window:
    kernel, signal = _kernel(past)
    high = np.inf if past.high.is_infinite else to_float(past.high)
    return Window(
        rows[signal.name, signal.order], _Compiled(kernel.xreplace({LAG: _place(0)}), True), to_float(past.low), high
    )


def _index_reduced(lines: list[Line], variables: list[str]) -> tuple[list[Label], list[Expr]]:
    """Equations, each with the derivative that it fixes.

    Lines are matched to variables for the highest total order (Pryce's signature method). Where more derivatives of
    a variable are read than its line has, the line is differentiated, and each is an algebraic variable (Mattsson and
    Söderlind's dummy derivatives). So no constraint is lost, and none drifts.
    """
    size, column = len(variables), {name: j for j, name in enumerate(variables)}
    now, ever = np.full((2, size, size), -np.inf)
    preferred = np.zeros((size, size))
    for i, line in enumerate(lines):
        for signal in line.residual.atoms(Signal):
            if (j := column.get(signal.name)) is not None:
                ever[i, j] = max(ever[i, j], signal.order)
                now[i, j] = max(now[i, j], signal.order if signal.delay == 0 else -np.inf)
                preferred[i, j] += line.left.has(signal) * (1 + (line.left == signal)) * (signal.delay == 0)
    try:
        weights = now + np.minimum(preferred, 2) / (4 * size)
        matched = scipy.optimize.linear_sum_assignment(weights.T, maximize=True)[1]
    except ValueError:
        raise IllPosedError("without their delayed terms, the equations do not fix their variables") from None
    orders, extra = now[matched, np.arange(size)].astype(int), np.zeros(size, int)
    for _ in range(size + 1):
        extra, last = (ever[matched] + extra[:, None]).max(axis=0).astype(int) - orders, extra
        if (extra == last).all():
            break
    else:
        raise IllPosedError(ADVANCED)
    tops: list[Label] = []
    residuals: list[Expr] = []
    for name, i, order, more in zip(variables, matched, orders.tolist(), extra.tolist(), strict=True):
        tops += [(name, order + k) for k in range(more + 1)]
        residuals += itertools.accumulate(range(more), lambda expr, _: _rate(expr), initial=lines[i].residual)
    return tops, residuals


def _rate(expr: Expr) -> Expr:
    """The derivative in time. An integral is taken by parts, so that its signal may jump."""

    def of(atom: Expr) -> Expr:
        if isinstance(atom, Signal):
            return Signal(atom.name, atom.order + 1, atom.delay)
        kernel, signal = _kernel(atom)
        low, high = (0 if end.is_infinite else atom.integrand.xreplace({LAG: end}) for end in (atom.low, atom.high))
        return low - high + (Past(kernel.diff(LAG) * signal, atom.low, atom.high) if kernel.has(LAG) else 0)

    names = {atom: sympy.Dummy(real=True) for atom in _arguments(expr)}
    plain = expr.xreplace(names)
    if plain.has(sympy.sign):
        raise InputError("the equations need the derivative of sign(), which is an impulse")
    return sympy.Add(*(plain.diff(name) * of(atom) for atom, name in names.items())).xreplace(
        {v: k for k, v in names.items()}
    )


def _place(number: int) -> Expr:
    return sympy.Symbol(f"a{number}", real=True)


def _placed(expr: Expr, places: dict[Expr, int]) -> Expr:
    return expr.xreplace({atom: _place(places[atom]) for atom in _arguments(expr)})


def _switches(expr: Expr) -> list[Expr]:
    """What changes sign where abs, sign, min or max has its corner."""
    if isinstance(expr, (Signal, Past)):
        return []
    inner = [switch for argument in expr.args for switch in _switches(argument)]
    if isinstance(expr, (sympy.Min, sympy.Max)):
        return inner + [first - second for first, second in itertools.combinations(expr.args, 2)]
    return inner + [*expr.args[:1]] * isinstance(expr, (sympy.Abs, sympy.sign, sympy.Heaviside))


def _equation(residual: Expr, places: dict[Expr, int]) -> Equation:
    own = sorted(places[atom] for atom in _arguments(residual))
    plain = _placed(residual, places)
    return Equation(_Compiled(plain), _Compiled(_size(plain)), {k: _Compiled(_slope(plain, _place(k))) for k in own})


def _slope(expr: Expr, name: Expr) -> Expr:
    """The derivative between the jumps. Names are real, but SymPy cannot know that of a root or a logarithm."""
    if not expr.has(name):
        return sympy.S.Zero
    if expr.is_Symbol or isinstance(expr, sympy.sign):
        return sympy.Integer(expr.is_Symbol)
    if expr.is_Add:
        return sympy.Add(*(_slope(term, name) for term in expr.args))
    return sympy.Add(*(outer * _slope(inner, name) for outer, inner in _outer_slopes(expr, name)))


def _outer_slopes(expr: Expr, *names: Expr) -> list[tuple[Expr, Expr]]:
    """(the derivative by an argument, that argument) for each argument that holds one of the names."""
    found = []
    for k, argument in enumerate(expr.args):
        if argument.has(*names):
            stand_in = sympy.Dummy(real=True)
            if expr.is_Pow and not k:
                outer = expr.exp * stand_in ** (expr.exp - 1)
            else:
                outer = expr.func(*expr.args[:k], stand_in, *expr.args[k + 1 :]).diff(stand_in)
            found.append((outer.xreplace({stand_in: argument}), argument))
    return found


def _size(expr: Expr) -> Expr:
    """A first-order bound on the rounding error, in units of the precision: 1 - exp(x) is rough near 0."""
    if expr.is_number or expr.is_Symbol:
        return abs(expr)
    if expr.is_Add or expr.is_Mul:
        return expr.func(*map(_size, expr.args))
    slopes = [] if isinstance(expr, sympy.sign) else _outer_slopes(expr, *expr.free_symbols)
    carried = (sympy.Abs(outer, evaluate=False) * _size(inner) for outer, inner in slopes)
    return sympy.Add(sympy.Abs(expr, evaluate=False), *carried)


class _Compiled:
    """A `Formula` in the symbols of `_place`, or else of its `single` argument. It can be pickled."""

    def __init__(self, expr: Expr, single: bool = False) -> None:
        self._expr, self._single, self._function = expr, single, compiled(expr)
        self._names = [(name.name, int(name.name[1:])) for name in expr.free_symbols]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Compiled, (self._expr, self._single)

    def __call__(self, arguments: Any) -> Any:
        return self._function({name: arguments if self._single else arguments[k] for name, k in self._names})
