"""Expressions as LaTeX, in which a user's name is always a symbol or text, and never a command."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE

from ..algebra.names import GREEK, Expr
from ..algebra.quasi_polynomial import Quasi
from .conventions import FormulaPrinter, chained, fractions_in, needs_fractions, oriented, together, under_one_root
from .plain_text import decimal_text, moment, signed_sum

SHOWN_DIGITS = 10  # a longer number is rounded to ROUNDED_DIGITS
ROUNDED_DIGITS = 7
FRACTION_LIMIT = 10**4  # a fraction of larger numbers is written as a decimal
_GREEK = set(GREEK.values()) - {"omicron"}
_GAP = "\0"  # stands between two factors until it is known what they are; no name is set with this character
_WORD = r"(?<!_\{)\\math(?:it|rm)\{(?:[^{}]|\{[^{}]*\})*\}(?:[_^]\{(?:[^{}]|\{[^{}]*\})*\})*"
# Each is a mathematical symbol that both TeX and MathJax know, and that means nothing to Markdown or HTML.
_SPECIAL = {char: f"\\{char}" for char in "%&#_{}"} | {
    "\\": r"\backslash{}",
    "$": r"\$",
    "^": r"{\wedge}",
    "~": r"{\sim}",
    "<": r"{<}",
    ">": r"{>}",
    "|": r"{\vert}",
    " ": "\\ ",
    "'": r"{\prime}",
}


def upright(text: str) -> str:
    r"""Any text, for use in mathematics.

    >>> print(upright("50%"))
    \mathrm{50\%}
    """
    pieces = []
    for char in unicodedata.normalize("NFKD", text):
        if char in _SPECIAL or (char.isascii() and (char.isalnum() or char in "+-*/=()[].,:;!?@")):
            pieces.append(_SPECIAL.get(char, char))
        elif not unicodedata.combining(char):  # pdfLaTeX has no glyph for it
            pieces.append(f"[U{ord(char):04X}]")
    return rf"\mathrm{{{''.join(pieces)}}}"


def name_latex(name: str) -> str:
    r"""A letter or Greek letter with its subscript, or else the name as it stands.

    >>> print(name_latex("K_p"), name_latex("tau1"), name_latex("Kf"), name_latex("input"))
    K_{p} \tau_{1} \mathit{Kf} \mathit{input}
    """
    match = re.fullmatch(r"([A-Za-z]+)(?:_([A-Za-z0-9]+)|([0-9]+))?", name)
    if not match:
        return upright(name)

    def word(letters: str) -> str:
        if letters in _GREEK:
            return f"\\{letters}"
        return letters if len(letters) == 1 or letters.isdigit() else rf"\mathit{{{letters}}}"

    subscript = match[2] or match[3]
    return word(match[1]) + (f"_{{{word(subscript)}}}" if subscript else "")


def number_latex(value: float, digits: int = ROUNDED_DIGITS) -> str:
    if abs(value) == float("inf"):
        return r"\infty" if value > 0 else r"-\infty"
    return _scientific(f"{value:.{digits}g}")


def _scientific(text: str) -> str:
    mantissa, _, exponent = text.partition("e")
    return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa


class _Printer(FormulaPrinter, LatexPrinter):  # type: ignore[misc]
    def _print_Symbol(self, expr: Expr, style: str = "plain") -> str:
        return name_latex(expr.name)

    _print_Dummy = _print_Symbol

    def _print_Signal(self, expr: Expr) -> str:
        name = name_latex(expr.name)
        if expr.order > 2:
            name += f"^{{({expr.order})}}"
        elif expr.order:
            stem, mark, subscript = name.partition("_{")
            name = (
                rf"\{'d' * expr.order}ot{{{stem}}}{mark}{subscript}"
                if r"\mathrm" not in name
                else name + "'" * expr.order
            )
        return f"{name}({moment(expr.delay, self._print)})"

    def _print_Past(self, expr: Expr) -> str:
        integrand, lag = expr.with_named_lag(self.whole)
        body = rf"\left({self._print(integrand)}\right)" if integrand.is_Add else self._print(integrand)
        return (
            rf"\int_{{{self._print(expr.low)}}}^{{{self._print(expr.high)}}} {body} \, \mathrm{{d}}{self._print(lag)}"
        )

    def _print_And(self, expr: Expr) -> str:
        return r" \;\text{ and }\; ".join(self._chain(*parts) for parts in chained(expr))

    def _chain(self, first: Expr, second: Expr | None = None) -> str:
        if second is None:
            return rf"\left({self._print(first)}\right)" if isinstance(first, sympy.Or) else str(self._print(first))
        low, middle, high = map(self._print, (*first.args, second.rhs))
        below, above = ({"<": "<", "<=": r"\leq"}[part.rel_op] for part in (first, second))
        return f"{low} {below} {middle} {above} {high}"

    def _print_Relational(self, expr: Expr) -> str:
        return str(super()._print_Relational(expr if isinstance(expr, sympy.Eq) else oriented(expr)))

    def _print_Or(self, expr: Expr) -> str:
        return str(self._print_LogOp(list(sympy.ordered(expr.args)), r"\;\text{ or }\;"))

    def _print_Float(self, expr: Expr) -> str:
        mantissa, _, exponent = sympy.sstr(expr.evalf(ROUNDED_DIGITS), full_prec=False).partition("e")
        return _scientific(mantissa.removesuffix(".0") + (f"e{exponent}" if exponent else ""))

    def _print_Rational(self, expr: Expr) -> str:
        if self.fractions and expr.q > 1 and _is_short(expr):
            return str(super()._print_Rational(expr))
        shown = decimal_text(expr)
        if shown and len(shown.partition("e")[0].replace(".", "").lstrip("-0")) <= SHOWN_DIGITS:
            return _scientific(shown)
        return self._print_Float(expr)

    _print_Integer = _print_Rational

    def _print_Pow(self, expr: Expr) -> str:
        if expr.exp.is_Rational and expr.exp.q > 1 and abs(expr.exp.p) > 1 and _is_short(expr.exp):
            base = self.parenthesize(expr.base, PRECEDENCE["Pow"])  # an exponent is not rounded with the numbers
            exponent = (None if self.fractions else decimal_text(expr.exp)) or f"{expr.exp.p}/{expr.exp.q}"
            return f"{base if expr.base.is_Atom else f'{{{base}}}'}^{{{exponent}}}"
        return str(super()._print_Pow(expr))

    def _print_Mul(self, expr: Expr) -> str:
        if expr.is_Mul and not (expr := under_one_root(expr)).is_Mul:
            return str(self._print(expr))
        number, rest = expr.as_coeff_Mul()
        stands_apart = number.is_Rational and (
            max(abs(number.p), number.q) >= 100 or (number.q > 1 and not self.fractions)
        )
        if stands_apart and rest != 1:
            top, bottom = sympy.fraction(rest, exact=True)
            if top == 1 and not self.fractions:
                return rf"{'- ' * bool(number < 0)}\frac{{{self._print(abs(number))}}}{{{self._print(bottom)}}}"
            shown = self._print(rest)
            shown = rf"\left({shown}\right)" if rest.is_Add else shown
            is_dotted = shown[0].isdigit() or shown.startswith(r"\frac")
            return (r" \cdot " if is_dotted else r"\, ").join([self._print(number), shown])
        outer = self._settings["mul_symbol_latex"]
        self._settings["mul_symbol_latex"] = _GAP
        shown = str(super()._print_Mul(expr))
        self._settings["mul_symbol_latex"] = outer
        return _spaced(shown)


def _is_short(value: Expr) -> bool:
    return bool(max(abs(value.p), value.q) < FRACTION_LIMIT)


def _spaced(product: str) -> str:
    """Letters side by side are a product, and so a name of several letters has a dot on either side."""
    product = re.sub(rf"(?<=[^0-9]){_GAP}(?={_WORD})", r" \\cdot ", product)
    return re.sub(rf"({_WORD}){_GAP}", r"\1 \\cdot ", product).replace(_GAP, " ")


def times(left: str, right: str) -> str:
    r"""The product of two factors that are LaTeX already.

    >>> print(times("k", "s"), times(name_latex("kd"), "s"), sep="; ")
    k\, s; \mathit{kd} \cdot s
    """
    if not right:
        return left
    spaced = _spaced(left + _GAP + right)
    return rf"{left}\, {right}" if spaced == f"{left} {right}" else spaced


def latex(value: Expr | Quasi, beside: Sequence[Expr] = ()) -> str:
    """LaTeX for an expression or a quasi-polynomial. Numbers of more than ten digits are rounded.

    Numbers are all decimals or all fractions, here and in the formulas `beside` this one.
    """
    if isinstance(value, Quasi):
        return signed_sum([_delayed(value, delay) for delay in value.delays])
    printer, whole = _Printer({"inv_trig_style": "full"}), together(value, *beside)
    printer.fractions = needs_fractions(whole) and all(_is_short(number) for number, _ in fractions_in(whole))
    return str(printer.doprint(value))


def power_terms(coefficients: dict[int, Expr], variable: str = "s") -> list[str]:
    """The terms of a polynomial, highest power first."""
    parts = []
    for power, value in sorted(coefficients.items(), reverse=True):
        shown, raised = latex(value), ("", variable, f"{variable}^{{{power}}}")[min(power, 2)]
        if power and value in (1, -1):
            parts.append(shown[:-1].strip() + raised)
        elif value != 0:
            parts.append(rf"\left({shown}\right) {raised}" if value.is_Add and power else times(shown, raised))
    return parts


def exponential(delay: Expr) -> str:
    length = "" if delay == 1 else rf"\left({latex(delay)}\right)" if delay.is_Add else latex(delay)
    return f"e^{{-{_spaced(length + _GAP + 's')}}}"


def _delayed(quasi: Quasi, delay: Expr) -> str:
    values = {power: value for power, other, value in quasi.triples() if other == delay}
    text = signed_sum(power_terms(values))
    if delay == 0:
        return text
    if len(values) > 1 or values.get(0, sympy.S.One).is_Add:
        return rf"\left({text}\right) {exponential(delay)}"
    return text[:-1] + exponential(delay) if text in ("1", "-1") else times(text, exponential(delay))
