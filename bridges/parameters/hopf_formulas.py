"""A Hopf point and its orbit as formulas in the other parameters."""

from __future__ import annotations

from typing import Any

import sympy

from ...numeric.errors import InputError
from ...symbolic.algebra.names import Expr, fresh, printable, s, symbol
from ...symbolic.algebra.numbers import substitute
from ...symbolic.algebra.quasi_polynomial import ONE
from ...symbolic.crossings.commensurate import common_step
from ...symbolic.equations.branches import Coordinate
from ...symbolic.equations.computed import Computed
from ...symbolic.equations.equilibria import Equilibrium
from ...symbolic.equations.tidying import tidied
from ...symbolic.formulas.presenter import presented
from ...symbolic.models import Equations
from ...symbolic.models.scalar import exact_equation, require_not_advanced
from ...symbolic.parameters.normal_form import Expanded, Mode, NormalForm, critical_mode, normal_form
from ...symbolic.parameters.on_axis import OnAxis, Quotient
from ...symbolic.parameters.onset import Onset, no_formula, onsets
from ..formulas.conditions import SYMBOLIC_SECONDS, read_assumptions, with_facts
from ..lowering.unknown_delay import decay_rates

Relations = list[tuple[Expr, str]]
SHORT = 6  # operations; a longer value keeps a symbol in the printed formulas
LONG = 120  # operations; the sign of a longer formula is left to its values


def hopf_formulas(given: Equations, name: str, assume: object) -> tuple[dict[str, Any], dict[Expr, Expr]]:
    """The fields of a `Hopf`, and the value of the symbol in them if there is one."""
    fixed, p = given.resolved(), symbol(name)
    equations = Expanded.of(fixed)
    values = {other: given.value_of(other) for other in given.values}
    assumed = [(substitute(side, values), kind) for side, kind in read_assumptions(assume, given)]
    onset = _onset(fixed, equations, p, assumed)
    short = sympy.count_ops(onset.value) <= SHORT or not onset.delay.has(p)
    start = onset.value if short else fresh(f"{name}_0", given.names)
    there = {p: start}
    try:
        step = common_step(fixed.delays)
    except InputError:
        raise no_formula(p, "the delays are not multiples of one") from None
    power = int(sympy.cancel(onset.delay / step))
    point = sympy.Tuple(*equations.point.values())
    field = OnAxis(onset.frequency**2, there, step.xreplace(there), power, onset.ratio, point)
    try:
        form = normal_form(equations, critical_mode(equations.matrix(), len(fixed.variables), p, field), field)
    except ZeroDivisionError:
        raise no_formula(p, "the crossing is not a simple one") from None

    known = [(side.xreplace(there), kind) for side, kind in assumed] + _relations(onset.condition)
    known += [] if short else [(step.xreplace(there), ">")]
    (speed, drift), (cubic, twist) = form.mode.speed.parts(), form.cubic.parts()
    if speed == 0:
        raise no_formula(p, "the roots reach the axis with no speed across it")
    omega = onset.frequency.xreplace({size: _size(size.args[0], known) for size in onset.frequency.atoms(sympy.Abs)})
    shape = dict(zip(fixed.variables, form.mode.right, strict=True)) if cubic != 0 else {}
    growth = _size((_real(form.mode.speed) / _real(form.cubic)).expr, known) if shape else None
    fields = {
        "value": onset.value,
        "frequency": omega,
        "condition": onset.condition,
        "supercritical": _is_negative(cubic, known) if shape else None,
        "amplitudes": {x: _root(4 * (q * q.conjugate()).parts()[0] * growth, known) for x, q in shape.items()},
        "phases": {x: _phase(q, omega) for x, q in shape.items()},
        "lyapunov": cubic / omega,
        "speed": speed,
        "frequency_slope": omega * (drift - speed * twist / cubic) if shape else None,
        "equilibrium": Equilibrium({x: tidied(equations.point[x].xreplace(there)) for x in fixed.variables}),
        "_equations": equations,
        "_form": _written(form, omega),
    }
    return fields, {} if short else {start: onset.value}


def written_out(item: Any, symbols: dict[Expr, Expr]) -> Any:
    """A field with its symbols replaced. SymPy would spend seconds on trying to decide the signs again."""
    if isinstance(item, dict):
        return type(item)({key: written_out(part, symbols) for key, part in item.items()})
    if not isinstance(item, sympy.Basic):
        return item
    undecided = item.atoms(sympy.Abs, sympy.arg, sympy.Rel)
    kept = {part: part.func(*(x.xreplace(symbols) for x in part.args), evaluate=False) for part in undecided}
    return item.xreplace(kept | symbols)


def _onset(model: Equations, equations: Expanded, p: Expr, assumed: Relations) -> Onset:
    point = sympy.Tuple(*equations.point.values())
    if point.has(Coordinate, Computed):
        raise no_formula(p, "the equilibrium has none")
    equation = exact_equation(model, SYMBOLIC_SECONDS)
    if equation.divisor != ONE:
        raise no_formula(p, "the equations hold an integral over a window")
    require_not_advanced(equation.quasi)
    needed = [root.base for root in point.atoms(sympy.Pow) if not root.exp.is_Integer] + list(decay_rates(model))
    needed = [side for side in needed if side.free_symbols]
    form, facts = with_facts(equation.quasi, assumed + [(side, ">") for side in needed])
    found = []
    for onset in onsets(form, facts, p, model.names):
        there = {p: onset.value}
        asked = sympy.And(*(sympy.Rel(side, 0, kind) for side, kind in assumed))
        condition = sympy.And(onset.condition, asked, *(side > 0 for side in needed)).xreplace(there)
        if (condition := _shortest(condition)) is not sympy.false:
            found.append(onset._replace(condition=condition))
    if not found:
        raise InputError(f"there is no Hopf point in {printable(p, 40)}: no pair of roots ends the stability")
    if len(found) > 1:
        raise no_formula(p, "there are several, and the values decide among them (assume= may settle that)")
    return found[0]


def _shortest(condition: Expr) -> Expr:
    for part in condition.atoms(sympy.Lt, sympy.Gt):
        side = sympy.Mul(*sympy.together(part.lhs - part.rhs).as_numer_denom())
        number, rest = side.as_independent(*side.free_symbols, as_Add=False)
        condition = condition.xreplace({part: part.func(sympy.sign(number) * rest, 0)})
    try:
        with_facts(ONE, _relations(condition))
    except InputError:  # its parts contradict each other
        return sympy.false
    return presented(condition)


def _relations(condition: Expr) -> Relations:
    """The plain comparisons among its parts."""
    return [(part.lhs - part.rhs, part.rel_op) for part in sympy.And.make_args(condition) if part.is_Relational]


def _signs(value: Expr, known: Relations) -> tuple[frozenset[int], Expr]:
    """The signs that it can have, and when it is negative."""
    if sympy.count_ops(value) > LONG:
        return frozenset({-1, 1}), sympy.Lt(value, 0, evaluate=False)
    top, bottom = sympy.together(value).as_numer_denom()
    form, facts = with_facts(ONE, [*known, (value, "!=")] if value != 0 else known)
    product = form.ring.poly(top) * form.ring.poly(bottom)
    return facts.signs(product) - {0}, presented(facts.relation(product, -1))


def _size(value: Expr, known: Relations) -> Expr:
    signs = _signs(value, known)[0]
    if len(signs) == 1:
        return min(signs) * value
    return sympy.Abs(-value if value.could_extract_minus_sign() else value, evaluate=False)


def _is_negative(value: Expr, known: Relations) -> Any:
    signs, when = _signs(value, known)
    return signs == {-1} if len(signs) == 1 else when


def _root(square: Expr, known: Relations) -> Expr:
    """With the even powers taken out."""
    outside, inside = [], []
    for base, power in (factor.as_base_exp() for factor in sympy.Mul.make_args(square)):
        if power.is_even and not base.is_number:
            outside.append(_size(base, known) ** (power / 2))
        else:
            inside.append(base**power)
    return sympy.Mul(*outside) * sympy.sqrt(sympy.Mul(*inside))


def _real(value: Quotient) -> Quotient:
    """Twice the real part."""
    return value + value.conjugate()


def _phase(q: Quotient, omega: Expr) -> Expr:
    if not q.is_plain:
        return sympy.arg(_complex(q, omega), evaluate=False)
    real, imaginary = q.parts()
    return sympy.atan2(imaginary * omega, real) if q else sympy.S.Zero


def _complex(value: Quotient, omega: Expr) -> Expr:
    if not value.is_plain:
        return value.expr.xreplace({s: sympy.I * omega})
    real, imaginary = value.parts()
    return real + sympy.I * omega * imaginary


def _written(parts: Any, omega: Expr) -> Any:
    if isinstance(parts, Quotient):
        return _complex(parts, omega)
    written = [_written(part, omega) for part in parts]
    return type(parts)(*written) if isinstance(parts, (NormalForm, Mode)) else written
