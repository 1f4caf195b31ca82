"""Building the terms of an equation in time, and refusing those that no analysis can take."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence

import sympy

from ...numeric import limits
from ...numeric.errors import InputError
from ..algebra import numbers
from ..algebra.names import Expr, printable, symbol
from ..algebra.quasi_polynomial import as_delay
from .parser import ALIASES, CALLED
from .plain_text import moment, to_text
from .signals import LAG, Past, Signal

TIME = sympy.Dummy("t", real=True)


_COMPOSED: dict[str, Callable[[Expr], Expr]] = {
    "factorial": numbers.factorial,
    "sat": lambda x: sympy.Max(-1, sympy.Min(1, x)),
    "relu": lambda x: sympy.Max(0, x),
    "heaviside": lambda x: (1 + sympy.sign(x)) / 2,
    "sigmoid": lambda x: 1 / (1 + numbers.apply("exp", -x)),
    "sech": lambda x: 1 / numbers.apply("cosh", x),
    "log10": lambda x: numbers.apply("log", x) / sympy.log(10),
    "log2": lambda x: numbers.apply("log", x) / sympy.log(2),
}
SPELLINGS = {name: name for name in (*numbers.FUNCTIONS, *_COMPOSED, "min", "max", "pow")}
SPELLINGS |= {name.capitalize(): name for name in SPELLINGS if name != "Abs"} | ALIASES
SPELLINGS |= {"abs": CALLED["abs"], "sgn": "sign", "arcsin": "asin", "arccos": "acos"}
"""The function that each word means before a bracket."""


def parameter(name: str) -> Expr:
    """The Laplace variable needs the name s, so a parameter that has it becomes s_."""
    if name == LAG.name:
        raise InputError(f"the name {name} is reserved")
    return symbol("s_" if name == "s" else name)


def size(expr: Expr) -> int:
    """The parts of `expr`, counted no further than just past the limit."""
    return sum(1 for _ in itertools.islice(sympy.preorder_traversal(expr), limits.EQUATION_PARTS + 1))


def bounded(expr: Expr, argument_size: int = 0) -> Expr:
    """`expr`, unless it is too large to walk through, with an argument of that size in place of each dummy."""
    places = expr.count(sympy.Dummy) if argument_size else 0
    limits.require(size(expr) + places * argument_size, limits.EQUATION_PARTS, "parts in one equation")
    return expr


def shown(expr: Expr) -> str:
    names = {dummy: symbol(dummy.name) for dummy in expr.atoms(sympy.Dummy)}
    return printable(to_text(expr.xreplace(names | {LAG: symbol("r")})), 60)


class Terms:
    """The operations of the grammar, on SymPy expressions."""

    def sum(self, parts: Sequence[Expr]) -> Expr:
        return sympy.Add(*parts)

    def product(self, first: Expr, second: Expr) -> Expr:
        limits.require(len(first.args) if first.is_Mul else 0, limits.DEGREE, "factors in a product")
        product = first * second
        numbers.checked(product.as_coeff_Mul()[0])
        return product

    def quotient(self, first: Expr, second: Expr) -> Expr:
        if second == 0:
            raise InputError("division by zero")
        return self.product(first, numbers.power(second, -sympy.S.One))


def call(word: str, arguments: Sequence[Expr]) -> Expr:
    """One of `SPELLINGS` at its arguments."""
    name, count = SPELLINGS[word], len(arguments)
    if name in ("min", "max"):
        if count < 2:
            raise InputError(f"{word} takes two or more arguments")
        limits.require(count, 10, f"arguments of {word}")
        try:
            return (sympy.Min if name == "min" else sympy.Max)(*arguments)
        except ValueError:
            raise InputError(f"an argument of {word} is not real") from None
    if count != 1 + (name == "pow"):
        raise InputError(f"{word} takes {'two arguments' if name == 'pow' else 'one argument'}, not {count}")
    if name == "pow":
        return numbers.power(*arguments)
    return _COMPOSED[name](*arguments) if name in _COMPOSED else numbers.apply(name, *arguments)


def signal_at(name: str, order: int, time: Expr) -> Expr:
    """A signal at `time`. In an integral, the delay is checked when its variable has been given limits."""
    limits.require(order, limits.DEGREE, "the order of a derivative")
    if inner := time.atoms(Signal):
        raise InputError(
            f"the delay of {printable(name, 30)} depends on the state or on time, through "
            f"{shown(min(inner, key=str))}: only constant delays are supported"
        )
    signal = Signal(name, order, as_delay(TIME - time))
    if signal.delay.atoms(sympy.Dummy) <= {TIME}:
        _require_past(signal, signal.delay)
    return signal


def _require_past(signal: Expr, delay: Expr) -> None:
    written = printable(f"{signal.name}({moment(delay, shown).replace('t - t + ', '')})", 60)
    if delay.has(TIME):
        raise InputError(
            f"the delay in {printable(signal.name, 30)}({shown(TIME - delay)}) depends on t: only constant delays are "
            "supported in equations; simulate takes a DelaySystem whose delay is a function of time"
        )
    kind = {"positive": True} if all(term.free_symbols for term in sympy.Add.make_args(delay)) else {"real": True}
    if delay.xreplace({name: sympy.Dummy(**kind) for name in delay.free_symbols}).is_extended_negative:
        raise InputError(f"{written} is an advanced argument: it lies in the future; a delay is written t - tau")


def shifted(expr: Expr, time: Expr) -> Expr:
    """`expr` at `time` instead of t."""
    later = {
        part: signal_at(part.name, part.order, time - part.delay) for part in _outer(expr) if isinstance(part, Signal)
    }
    if expr.has(Past):
        raise InputError("an integral cannot be shifted as a whole: put the delay in its limits")
    return expr.xreplace(later | {TIME: time})


def _outer(expr: Expr) -> set[Expr]:
    """The integrals, and the signals that are in none."""
    return {expr} if isinstance(expr, (Signal, Past)) else set().union(*map(_outer, expr.args))


def derivative(expr: Expr, order: int = 1) -> Expr:
    """d/dt, by the chain rule."""
    limits.require(order, limits.DEGREE, "the order of a derivative")
    if not expr.has(Signal):
        raise InputError(f"nothing in d/dt({shown(expr)}) is known to depend on t: write its variables as x(t)")
    for _ in range(order):
        require_autonomous(expr)
        rates = {
            part: Signal(part.name, part.order + 1, part.delay)
            if isinstance(part, Signal)
            else Past(derivative(part.integrand), part.low, part.high)
            for part in _outer(expr)
        }
        stand_ins = {part: sympy.Dummy(real=True) for part in rates}
        plain = expr.xreplace(stand_ins)
        total = sympy.Add(*(plain.diff(stand_ins[part]) * rate for part, rate in rates.items()))
        if total.has(sympy.Derivative, sympy.DiracDelta, sympy.Heaviside):
            raise InputError(f"d/dt({shown(expr)}) does not exist everywhere: give that term a name and a line")
        expr = bounded(total.xreplace({dummy: part for part, dummy in stand_ins.items()}))
    return expr


def require_autonomous(expr: Expr) -> None:
    for term in sympy.Add.make_args(expr):
        if term.has(TIME) and term.has(Signal):
            raise InputError(f"a coefficient depends on t, in {shown(term)}: only constant coefficients are supported")
        if term.has(TIME):
            raise InputError(
                f"the term {shown(term)} depends on t: write an input such as u(t) in its place, "
                "and give its values to simulate"
            )


def integral(integrand: Expr, variable: Expr, low: Expr, high: Expr) -> Expr:
    """An integral over the dummy `variable`, as `Past`s with factors."""
    if integrand.has(Past):
        raise InputError("an integral in an integral is not supported: give the inner one a name and a line")
    if (low + sympy.Dummy() * high).has(Signal) or low.has(Signal):
        raise InputError("a limit of the integral depends on the state: only constant delays are supported")
    moving = sorted((part for part in integrand.atoms(Signal) if part.delay.has(variable)), key=str)
    if not moving:
        name = printable(variable.name, 20)
        raise InputError(f"no signal in the integral depends on its variable {name}: write x({name}) or x(t - {name})")
    slope, drift = moving[0].delay.diff(variable), moving[0].delay.diff(TIME)
    if not (slope.is_number and slope != 0 and drift.is_number):
        raise InputError(f"the argument of {shown(moving[0])} must be the variable of the integral, plus or minus t")
    body = integrand.xreplace({variable: (LAG - drift * TIME) / slope}) / abs(slope)
    body = body.xreplace({part: Signal(part.name, part.order, as_delay(part.delay)) for part in body.atoms(Signal)})
    ends = [slope * end if end.is_infinite else as_delay(slope * end + drift * TIME) for end in (low, high)]
    near, far = ends if slope > 0 else ends[::-1]
    if near.has(TIME) or far.has(TIME):
        raise InputError(
            "the window of the integral grows with t: its limits must be a constant time before t. "
            "For the integral z of x since the start, add the line z' = x"
        )
    if near is sympy.oo or (far.is_finite is not False and (far - near).is_negative) or (far == 0 and near.is_Symbol):
        near, far, body = far, near, -body
    for part in body.atoms(Signal):
        if part.delay.has(LAG) and (part.delay - LAG).has(LAG):
            raise InputError("the signals in one integral must move together: split it in two")
        for end in (near, far):
            _require_past(part, part.delay.xreplace({LAG: end}))
    if body.has(TIME):
        body = sympy.powsimp(body.replace(lambda part: part.is_Add and part.has(TIME), as_delay), combine="exp")
        body = body.replace(sympy.exp, lambda argument: sympy.exp(as_delay(argument)))
        require_autonomous(body)
    return sympy.S.Zero if near == far else _with_factors_outside(body, near, far)


def _with_factors_outside(body: Expr, low: Expr, high: Expr) -> Expr:
    fixed = [part for part in body.atoms(Signal) if not part.delay.has(LAG)]
    total = sympy.S.Zero
    for term in sympy.Add.make_args(as_delay(body)) if fixed else [body]:
        outside, inside = term.as_independent(LAG, as_Add=False) if fixed else (1, term)
        if inside.has(*fixed):
            raise InputError(
                f"in the integral, {shown(inside)} mixes a fixed time with the past; that is not supported"
            )
        total += outside * (Past(inside, low, high) if inside.has(Signal) else _area(inside, low, high))
    return total


def _area(kernel: Expr, low: Expr, high: Expr) -> Expr:
    """The integral of a polynomial times an exponential, by parts."""
    growth = sympy.Mul(
        *(part for part in sympy.Mul.make_args(kernel) if isinstance(part.as_base_exp()[0], type(sympy.E)))
    )
    polynomial, rate = kernel / growth, sympy.powsimp(growth.diff(LAG) / growth)
    if rate.has(LAG) or not polynomial.is_polynomial(LAG) or (high is sympy.oo and rate.is_nonnegative):
        raise InputError(f"the kernel {shown(kernel)} stands without a signal of the past, and has no known area")
    if rate == 0:
        primitive = sympy.Poly(polynomial, LAG).integrate().as_expr()
    else:
        orders = range(sympy.degree(polynomial, LAG) + 1)
        primitive = growth * sum((-1) ** k * polynomial.diff(LAG, k) / rate ** (k + 1) for k in orders)
    return (0 if high is sympy.oo else primitive.xreplace({LAG: high})) - primitive.xreplace({LAG: low})
