"""The parser of equations in time."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection, Mapping

import sympy

from ...numeric.errors import DelayKitWarning, InputError
from ..algebra import numbers
from ..algebra.names import GREEK, Expr, printable
from . import time_algebra as algebra
from .grammar import STARTS_FACTOR, Grammar
from .parser import NOT_NUMBERS, RESERVED
from .signals import Line, Signal
from .time_algebra import SPELLINGS, TIME
from .time_line import DERIVATIVES, INTEGRALS, Typed, variable_place
from .time_marks import NAMES, group_end, holds_time, is_word, kinds, outermost
from .tokens import CLOSING, Token

_INFINITE = ("inf", "infinity", "oo")
_NEED_NO_BRACKET = {*RESERVED, "sinh", "cosh", "tanh"} - {"e", "pi"}


class Scope:
    """What the names mean: the signals, and the lines such as ``b = 2 a`` or ``f(x) = x^2`` that define others."""

    def __init__(self, signals: Collection[str], definitions: Mapping[str, Typed]) -> None:
        self.signals, self.definitions = signals, definitions
        self._read: dict[str, Expr | None] = {}

    def body(self, name: str, depth: int = 0) -> Expr:
        """The right side of a definition, in which the k-th argument is the name <k>."""
        if name not in self._read:
            self._read[name] = None
            line = self.definitions[name]
            parser = TimeParser(line, self)
            parser.bound = {word: _slot(k) for k, word in enumerate(line.arguments or [])}
            parser.index, parser.depth = [token.kind for token in line.tokens].index("=") + 1, depth
            self._read[name] = parser.expression()
        if self._read[name] is None:
            raise InputError(f"{printable(name, 30)} is defined by itself")
        return self._read[name]


def _slot(position: int) -> Expr:
    return sympy.Dummy(f"<{position}>", real=True)


class TimeParser(Grammar[Expr]):
    def __init__(self, line: Typed, scope: Scope) -> None:
        super().__init__(line.text, line.tokens)
        self.math, self.scope = algebra.Terms(), scope
        self.bound: dict[str, Expr] = {}
        self._exponents = 0

    def line(self) -> Line:
        left = self._side()
        if self.next.kind == "end" and not any(part.order for part in left.atoms(Signal)):
            raise self.error("syntax error: an equation needs '='")
        return Line(left, self.expression() if self.take("=") else self._closed(sympy.S.Zero))

    def expression(self) -> Expr:
        return self._closed(self._side())

    def _closed(self, value: Expr) -> Expr:
        if self.next.kind == "=":
            raise self.error("syntax error: a second '='; put each equation on a line of its own, or ';' between them")
        self.expect("end")
        return value

    def _side(self) -> Expr:
        start, value = self.next, algebra.bounded(self.sum())
        self._at(start, algebra.require_autonomous, value)
        return value

    def _is_no_divisor(self, factor: Expr, start: int) -> bool:
        """k/m x, with its space, is a quotient and then a signal. Nobody divides by an exponential."""
        is_apart = self.tokens[start - 1].end < self.tokens[start].start
        return bool(is_apart and factor.has(Signal)) or isinstance(factor, sympy.exp)

    def _raised(self) -> Expr:
        token = self.next
        if is_word(token, "e") and self.tokens[self.index + 1].kind == "^":
            return self._exponential(token)
        value = self._atom()
        if self.next.kind == "prime":
            value = self._at(token, algebra.derivative, value, self._primes())
        if self.take("!"):
            value = self._at(token, algebra.call, "factorial", [value])
        if token.kind in CLOSING and value.has(Signal) and holds_time(self.tokens, self.index) and not self.bound:
            value = self._at(token, algebra.shifted, value, self._atom())
        if not self.take("^"):
            return value
        is_bracketed, exponent = self.next.kind == "(", self._signed()
        if isinstance(value, Signal) and token.kind in NAMES and value.delay == 0:
            has_time = holds_time(self.tokens, self.index)
            is_leading = token is self.tokens[0] and self.tokens[1].kind == "^"
            if is_bracketed and exponent.is_Integer and (has_time or (is_leading and exponent > 2)):
                raise self.error("x^(n) has two readings: write x(t)^n for a power, and primes for a derivative", token)
            if has_time:
                value = self._at(token, algebra.shifted, value, self._atom())
        return self._at(token, numbers.power, value, exponent)

    def _exponential(self, token: Token) -> Expr:
        self.index += 2
        first, exponent = self.index, self._in_exponent(signed=True)
        if "e" in self.scope.signals and exponent.is_Integer:
            return self._at(token, numbers.power, self._signal("e", token), exponent)
        power = self._source(first, self.index)
        if self.tokens[first].kind == "-" and self.next.kind in {"*", *STARTS_FACTOR}:
            raise self.error(f"e^{power} ... has two readings: put the whole exponent in brackets", token)
        pairs = zip(self.tokens, self.tokens[1:], strict=False)
        is_name = "e" in self.scope.signals or any(is_word(this, "e") and after.kind != "^" for this, after in pairs)
        if is_name and not exponent.has(Signal) and not exponent.could_extract_minus_sign():
            raise self.error(f"e^{power} has two readings: write exp({power}) or (e)^{power}", token)
        return self._at(token, numbers.apply, "exp", exponent)

    def _in_exponent(self, *, signed: bool) -> Expr:
        self._exponents += 1
        value = self._signed() if signed else self._arguments()
        self._exponents -= 1
        return value

    def _primes(self) -> int:
        order = 0
        while self.next.kind == "prime":
            order += len(self.next.text)
            self.index += 1
        return order

    def _word(self) -> Expr:
        token, name = self.next, self.next.text
        self.index += 1
        if token.kind == "number":
            return self._at(token, numbers.decimal, name)
        if token.kind == "d/dt":
            return self._at(token, algebra.derivative, self._operand(token), len(name))
        if name in self.bound:
            return self.bound[name]
        if name in self.scope.definitions:
            return self._defined(token)
        if name in self.scope.signals:
            return self._signal(name, token)
        if token.kind == "quoted":
            return self._at(token, algebra.parameter, name)
        if name in INTEGRALS and self.next.kind == "(":
            return self._integral(token)
        if name in DERIVATIVES and self.next.kind == "(":
            return self._derivative(token)
        if name in SPELLINGS and (self.next.kind in CLOSING or name in _NEED_NO_BRACKET):
            return self._function(token)
        return self._parameter(token)

    def _operand(self, token: Token) -> Expr:
        """What follows sin or d/dt. Without brackets, it must be the last factor."""
        if self.next.kind in CLOSING:
            return self._atom()
        first, value = self.index, self._power()
        if self.next.kind in STARTS_FACTOR and self.next.text not in SPELLINGS:
            raise self.error(f"two readings: put brackets around {self._source(first, self.index)}, or more", token)
        return value

    def _arguments(self) -> list[Expr]:
        opening = self.next.kind
        if opening not in CLOSING:
            raise self.error(f"syntax error: expected a bracket but found {self._found()}")
        self.index += 1
        values = [self.sum()]
        while self.take(","):
            values.append(self.sum())
        self.expect(CLOSING[opening])
        return values

    def _function(self, token: Token) -> Expr:
        power = sympy.S.One
        if (
            token.text == "sqrt"
            and self.next.kind == "["
            and kinds(self.tokens, group_end(self.tokens, self.index), 1) == ["{"]
        ):
            power = self._at(token, self.math.quotient, power, self._atom())
            return self._at(token, numbers.power, self._bracketed(), power)
        if self.take("^"):
            power = self._atom()
            if not (power.is_Integer and power > 0):
                raise self.error(f"this power of {token.text} has two readings: write it after the argument", token)
        if self.next.kind not in CLOSING:
            arguments = [self._operand(token)]
        else:
            arguments = self._in_exponent(signed=False) if SPELLINGS[token.text] == "exp" else self._arguments()
        value = self._at(token, algebra.call, token.text, arguments)
        return value if power == 1 else self._at(token, numbers.power, value, power)

    def _defined(self, token: Token) -> Expr:
        body = self._at(token, self.scope.body, token.text, self.depth)
        wanted = self.scope.definitions[token.text].arguments
        if not wanted:
            return self._at(token, algebra.parameter, token.text) if body.is_number else body
        arguments = self._arguments()
        if len(arguments) != len(wanted):
            raise self.error(f"{printable(token.text, 30)} is defined with {len(wanted)} in its brackets", token)
        if body.has(Signal) and any(part.delay.atoms(sympy.Dummy) for part in body.atoms(Signal)):
            raise self.error("the argument of a defined function cannot be a delay", token)
        slots = {f"<{position}>": argument for position, argument in enumerate(arguments)}
        self._at(token, algebra.bounded, body, max(map(algebra.size, arguments)))
        return self._at(token, numbers.substitute, body, slots)

    def _signal(self, name: str, token: Token) -> Expr:
        """x, x' or x(t - tau). In N(1 - N/K) the bracket is a factor, since it is no time."""
        order, start = self._primes(), self.index
        if self.next.kind in CLOSING and self._may_be_time(start):
            inside = self._atom()
            if inside.has(TIME) or (inside.atoms(sympy.Dummy) and not inside.has(Signal)):
                return self._at(token, algebra.signal_at, name, order, inside)
            if not inside.has(Signal) and not inside.is_Add and self.tokens[start].start == self.tokens[start - 1].end:
                raise self.error(
                    f"{printable(name, 30)}({algebra.shown(inside)}) is a value at a fixed time: the time is called t, "
                    "and initial values go to simulate as its history; for a product write *",
                    token,
                )
            self.index = start
        return self._at(token, algebra.signal_at, name, order, TIME)

    def _may_be_time(self, start: int) -> bool:
        """A bracket with signals in it and no t of its own is a factor, and need not be read twice."""
        inside = self.tokens[start : group_end(self.tokens, start)]
        has_signal = any(
            part.kind in NAMES and part.text in self.scope.signals and part.text not in self.bound for part in inside
        )
        return holds_time(self.tokens, start) or not has_signal

    def _parameter(self, token: Token) -> Expr:
        name, shown = token.text, printable(token.text, 30)
        if name.lower() in NOT_NUMBERS:
            raise self.error(f"{NOT_NUMBERS[name.lower()]} is allowed only as a limit of an integral", token)
        number = self.tokens[self.index - 2]
        if name in ("s", "ms", "sec") and kinds(self.tokens, self.index - 3, 4) == ["-", "number", "name", ")"]:
            raise self.error(
                f"{name} has two readings, a unit or a name: write {number.text} or {number.text}*{name}", token
            )
        if name in ("i", "j") and (number.kind == "number" or self.next.text.startswith("omega")):
            message = f"{name} is read as a real parameter: split a complex equation into its real and imaginary parts"
            warnings.warn(message, DelayKitWarning, stacklevel=2)
        if name in ("t", "pi"):
            return TIME if name == "t" else sympy.pi
        if self.next.kind == "(" and self.next.start == token.end and self.tokens[self.index - 2].kind != "^":
            end = group_end(self.tokens, self.index)
            inside = [self.tokens[index] for index in outermost(self.tokens, self.index + 1, end - 1)]
            is_sum = any(part.kind in ("+", "-") for part in inside[1:])
            is_word_ = re.fullmatch(r"[a-z]{3,}\d*", name) and name.rstrip("0123456789") not in GREEK.values()
            if name == "Gamma" and self.bound and not holds_time(self.tokens, self.index):  # in a kernel
                return self._at(token, numbers.factorial, self._atom() - 1)
            is_kernel = self.bound and holds_time(self.tokens, self.index)
            if is_word_ or (not self._exponents and (is_kernel or not is_sum)):
                raise self.error(
                    f"unknown function {shown}: define it on a line of its own, as in {shown}(z) = z/(1 + z); "
                    f"for a product write *{'; if it is an input, list it in inputs' * bool(is_kernel)}",
                    token,
                )
        return self._at(token, algebra.parameter, name)

    def _derivative(self, token: Token) -> Expr:
        """diff(x, t), diff(x, t, 2), diff(x, t, t) or der(x)."""
        value, *rest = self._arguments()
        order = 1 + (token.text == "ddot")
        if rest[-1:] and rest[-1].is_Integer and rest[-1] > 0 and rest[:-1] in ([], [TIME]):
            order = int(rest[-1])
        elif rest:
            order = len(rest)
            if set(rest) != {TIME}:
                raise self.error(f"{token.text} must be with respect to t, as in diff(x, t, 2)", token)
        return self._at(token, algebra.derivative, value, order)

    def _integral(self, token: Token) -> Expr:
        """integral(f, r, low, high), or with the last three in brackets."""
        place = variable_place(self.tokens, range(self.index - 1, group_end(self.tokens, self.index)))
        if place is None:
            raise self.error("write an integral as integral(x(t - r), r, 0, h): integrand, variable, limits", token)
        outer, variable = self.bound, sympy.Dummy(self.tokens[place].text, real=True)
        self.bound = {**outer, variable.name: variable}
        self.expect("(")
        integrand = self.sum()
        self.expect(",")
        self.bound, self.index = outer, place + 1
        low, high = self._limit(), self._limit()
        for _ in range(1 + (self.tokens[place - 1].kind == "(")):
            self.expect(")")
        return self._at(token, algebra.integral, integrand, variable, low, high)

    def _limit(self) -> Expr:
        self.expect(",")
        end = next(i for i in [*outermost(self.tokens, self.index), -1] if self.tokens[i].kind in (",", ")", "end"))
        words = [part.text if part.kind == "name" else part.kind for part in self.tokens[self.index : end]]
        words = [word.lower() for word in words if word not in ("+", "{", "}", "(", ")")]
        if words and words[-1] in _INFINITE and words[:-1] in ([], ["-"]):
            self.index = end
            return -sympy.oo if words[:-1] else sympy.oo
        return self.sum()
