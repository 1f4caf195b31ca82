"""The derivation of the stable range of one parameter."""

from __future__ import annotations

import cmath
import math
import re

import sympy

from ...numeric.errors import DelayKitError
from ...numeric.parameters.intervals import Interval, cut, inside
from ...numeric.parameters.search import Point
from ...symbolic.algebra.names import Expr, printable, s, symbol
from ...symbolic.algebra.quasi_polynomial import ONE, ZERO, Quasi
from ...symbolic.algebra.vanishing import taylor_coefficient
from ...symbolic.notation.latex import latex, number_latex
from ...symbolic.planes.on_axis import cross, dot
from ..lowering.numeric_form import quick_equation
from ..parameters.ranges import ParameterRange
from ..spectrum.stability import stability
from .axis_steps import Axis, in_waves, write_sum
from .direct import Direct
from .document import Derivation
from .exact_ends import exact_end
from .model import write_model
from .page import LINE, Page, width
from .steps import Notation, Step, equal

LISTED = 20  # stable intervals
WORKED = 8  # critical values with a direction, and with a count on each side
MOST_TERMS = 40  # of a characteristic function whose steps are written out
MULTIPLE = 1e-6  # relative; a double root is found to about the square root of the rounding, and so is its slope


def derive_range(result: ParameterRange) -> Derivation:
    page, p = Page(result.model.names), symbol(result.name)
    equation = quick_equation(result.model.resolved([result.name]))
    quasi, denominator = equation.quasi.cleared() if equation else (None, sympy.S.One)
    divisor = equation.divisor if equation else ONE
    write_model(page, result.model, quasi, divisor)
    if denominator != 1:
        page.text(f"It has been multiplied by ${latex(denominator)}$, which clears its fractions.")
    omega = page.symbol("omega", positive=True)
    ends, axis, sources = _worked_ends(result), None, ""
    if quasi and len(quasi.terms) <= MOST_TERMS:
        axis = Axis(page, quasi, divisor, [p], omega)
    else:
        page.heading("The crossings")
    page.text(
        f"The roots move continuously with ${latex(p)}$. So the number of them right of the imaginary axis changes "
        "only where a root passes through $0$, through infinity, or as one of a pair on the axis."
    )
    if axis:
        origin, far, pair = axis.write_origin(), axis.write_infinity(), _write_pair(axis)
        sources = _sources(result, origin, far, pair)
        if p.name in axis.quasi.names and any(math.isfinite(frequency) for _, frequency in ends):
            _write_direction(axis)
    else:
        page.text("The characteristic function is too long to work with here, and these values were found numerically.")
    _write_critical(page, result, ends, omega, axis)
    if axis:
        _write_counts(page, result, ends)
    _write_conclusion(page, result, sources, _exact_ends(result, quasi, divisor) if axis and quasi else {})
    return page.finish("Stable range", result.evidence, f"The number of unstable roots along ${latex(p)}$.")


def _worked_ends(result: ParameterRange) -> list[Point]:
    """The ends of the stable intervals come first, and then the critical values that are nearest to them."""
    edges = [end for interval in result.intervals for end in interval if math.isfinite(end)] or [0.0]
    nearest = sorted(result.ends, key=lambda end: (min(abs(end[0] - edge) for edge in edges), abs(end[0])))
    return sorted(nearest[: min(len(edges) + 2, WORKED)])


def _exact_ends(result: ParameterRange, quasi: Quasi, divisor: Quasi) -> dict[float, Expr]:
    ends = {end: result.frequency_at(end) for interval in result.intervals[:LISTED] for end in interval}
    p, removed = symbol(result.name), divisor.degree
    known = {end: frequency for end, frequency in ends.items() if frequency is not None and len(divisor.terms) == 1}
    forms = {end: exact_end(quasi, removed, p, end, frequency) for end, frequency in known.items()}
    return {end: form for end, form in forms.items() if form is not None}


def _sources(result: ParameterRange, origin: Step | None, far: list[Step], pair: str) -> str:
    """The equations that give the ends of the stable intervals exactly."""
    frequencies = {result.frequency_at(end) for interval in result.intervals for end in interval} - {None}
    found = [f"{origin}"] * bool(origin and 0 in frequencies) + [f"{step}" for step in far if math.inf in frequencies]
    return ", or by ".join(found + [pair] * bool(frequencies - {0, math.inf}))


def _write_pair(axis: Axis) -> str:
    """Returns words for the steps that give the critical values."""
    page, quasi, omega, (p,) = axis.page, axis.quasi, axis.omega, axis.varied
    page.heading("A pair on the axis")
    is_delay = not any(value.has(p) for value in quasi.terms.values())
    multiples = {delay / p for delay in quasi.delays} - {ZERO}
    if is_delay and ZERO in quasi.delays and _is_single_or_double(multiples):
        direct = Direct(page, quasi, p, omega=omega, equation=axis.equation)
        frequency, angle = direct.write_frequency(), direct.write_angle() or direct.parts
        page.text(f"Each such frequency fixes the angle in {angle} up to whole turns, and so a row of delays.")
        return f"{angle} at a root of {frequency}"
    slope = Quasi.of((power, delay, value.diff(p)) for power, delay, value in quasi.triples())
    if p.name in slope.names or any(delay.has(p) for delay in quasi.delays) or not slope.terms:
        parts = axis.write_parts()
        page.text(f"The two equations {parts} were solved numerically for ${latex(omega)}$ and ${latex(p)}$ together.")
        return f"a solution of {parts}"
    free = quasi.subs({p.name: ZERO})
    first, second = axis.write_split([free, slope])
    parts = axis.write_parts()
    condition = in_waves(cross(free, slope, omega))
    page.text(
        f"Multiply the equation by the conjugate of ${second}$ on the axis. Then ${latex(p)}$ drops out of the "
        "imaginary part, which " + ("holds at every frequency." if condition == 0 else "leaves the frequency alone:")
    )
    where = ""
    if condition != 0:
        shown = rf"\operatorname{{Im}} \bigl({first} \overline{{{second}}}\bigr)"
        where = f" at a root of {page.vanishing(Notation(shown), condition, since=[parts])}"
    page.text("At each" + " of its positive roots" * (condition != 0) + ", the real part gives")
    top, bottom = sympy.fraction(sympy.cancel(-dot(free, slope, omega) / dot(slope, slope, omega)))
    value = in_waves(sympy.expand(top / bottom)) if bottom.is_number else in_waves(top) / in_waves(bottom)
    return f"{page.show(equal(p, value), since=[parts])}{where}"


def _is_single_or_double(multiples: set[Expr]) -> bool:
    """Whether the direct method has a formula for the angle."""
    is_rational = bool(multiples) and all(multiple.is_Rational for multiple in multiples)
    return is_rational and multiples <= {min(multiples), 2 * min(multiples)}


def _write_direction(axis: Axis) -> None:
    page, f, (p,) = axis.page, axis.quasi.expr, axis.varied
    page.heading("The direction of a crossing")
    page.text(f"A simple root $s$ moves with ${latex(p)}$. Differentiating {axis.equation} along it gives")
    rate = page.notation(_rate(p), -f.diff(p) / f.diff(s))
    by_p, by_s = (rf"\partial {axis.letter} / \partial {latex(name)}" for name in (p, s))
    top, bottom = _derivative(axis.quasi, p), _derivative(axis.quasi, s)
    step = Step(0, (equal(rate, -top.expr / bottom.expr),), "follows")
    general = rf"{_rate(p)} = -\frac{{{by_p}}}{{{by_s}}}"
    if max(width(latex(top)), width(latex(bottom))) < LINE - 32:
        page.numbered(step, [rf"{general} = \frac{{{latex(-top)}}}{{{latex(bottom)}}}."])
    else:
        page.numbered(step, [f"{general},"])
        page.text("with")
        write_sum(page, by_p, top, ",")
        write_sum(page, by_s, bottom, ".")
    page.text(f"Where its real part is positive, the root moves to the right as ${latex(p)}$ grows.")
    if axis.order:
        page.text(f"At $s = 0$ the factor ${latex(s**axis.order)}$ is divided out first.")


def _rate(p: Expr) -> str:
    return rf"\frac{{\mathrm{{d}}s}}{{\mathrm{{d}}{latex(p)}}}"


def _derivative(quasi: Quasi, name: Expr) -> Quasi:
    triples = quasi.triples()
    if name == s:
        lowered = Quasi.of((power - 1, delay, power * value) for power, delay, value in triples if power)
        return lowered + Quasi.of((power, delay, -delay * value) for power, delay, value in triples)
    direct = Quasi.of((power, delay, value.diff(name)) for power, delay, value in triples)
    return direct + Quasi.of((power + 1, delay, -delay.diff(name) * value) for power, delay, value in triples)


def _real_rate(axis: Axis, value: float, frequency: float) -> float | None:
    """Re ds/dp of the root at j `frequency`; None where it is not simple."""
    (p,) = axis.varied
    order, point = (0, sympy.I * frequency) if frequency else (axis.order, ZERO)
    top = taylor_coefficient(_derivative(axis.quasi, p), order, point)
    terms = [taylor_coefficient(Quasi.of([triple]), order + 1, point) for triple in axis.quasi.triples()]
    try:
        above, *below = (complex(part.xreplace({p: sympy.Float(value)}).evalf()) for part in (top, *terms))
    except TypeError:  # a coefficient without a derivative in closed form
        return None
    if not cmath.isfinite(above + sum(below)) or abs(sum(below)) <= MULTIPLE * sum(map(abs, below)):
        return None
    rate = -above / sum(below)
    return rate.real if abs(rate.real) > MULTIPLE * abs(rate) else 0.0


def _write_critical(page: Page, result: ParameterRange, ends: list[Point], omega: Expr, axis: Axis | None) -> None:
    name = latex(symbol(result.name))
    page.heading("The critical values")
    if not ends:
        return page.text(f"No value of ${name}${_within(result)} ends a stable interval.")
    page.text(
        f"These solutions are the nearest to {'the stable values' if result.intervals else '$0$'}."
        if len(ends) < len(result.ends)
        else "These are the solutions that matter."
    )
    rows = [[number_latex(value, 9), number_latex(frequency, 9)] for value, frequency in ends]
    if axis is None:
        return page.table("c|c", [name, latex(omega)], rows)
    for row, (value, frequency) in zip(rows, ends, strict=True):
        rate = _real_rate(axis, value, frequency) if math.isfinite(frequency) else None
        what = "a pair" if frequency else "a real root"
        way = f"{what} moves {'right' if rate > 0 else 'left'}" if rate else "the counts decide"
        way = way if frequency < math.inf else "roots pass through infinity"
        row += ["" if rate is None else number_latex(rate, 4), rf"\text{{{way}}}"]
    header = [
        name,
        latex(omega),
        rf"\operatorname{{Re}}\, \mathrm{{d}}s/\mathrm{{d}}{name}",
        rf"\text{{as }} {name} \text{{ grows}}",
    ]
    return page.table("cc|cl", header, rows)


def _write_counts(page: Page, result: ParameterRange, ends: list[Point]) -> None:
    name, worked = latex(symbol(result.name)), {value for value, _ in ends}
    edges = {end for interval in result.intervals for end in interval}
    cells = cut(result.within, {*edges, *(value for value, _ in result.ends)})
    rows = []
    for low, high in [cell for cell in cells if not worked or worked & set(cell)][: WORKED + 1]:
        value = _plain_value((low, high))
        try:
            found = stability(result.model.subs({result.name: value}))
        except DelayKitError:  # the model has no meaning there, or a count is too costly; the search did without it
            continue
        count = "" if found.unstable_roots is None else number_latex(found.unstable_roots)
        verdict = "stable" if found.stable else "unstable" if found.unstable_roots else "not decaying"
        interval = rf"({number_latex(low)},\ {number_latex(high)})"
        rows.append([interval, number_latex(value), count, rf"\text{{{verdict}}}"])
    if rows:
        page.heading("The count")
        page.text(
            "The argument principle counts the roots right of the axis at one value inside each interval. "
            "An unstable interval may hold further crossings, which leave it unstable."
        )
        page.table("c|ccl", [r"\text{interval}", name, r"\text{unstable roots}", ""], rows)


def _plain_value(cell: Interval) -> float:
    """A value of few digits, well inside."""
    low, high = inside(cell, 0.25), inside(cell, 0.75)
    rounded = (float(f"{inside(cell):.{digits}g}") for digits in range(1, 17))
    return next((value for value in rounded if low <= value <= high), inside(cell))


def _within(result: ParameterRange) -> str:
    low, high = result.within
    if math.isfinite(low) and math.isfinite(high):
        return f" between ${number_latex(low)}$ and ${number_latex(high)}$"
    if math.isfinite(low) or math.isfinite(high):
        return f" above ${number_latex(low)}$" if math.isfinite(low) else f" below ${number_latex(high)}$"
    return ""


def _between(interval: Interval, name: str, exact: dict[float, Expr]) -> str:
    low, high = (latex(exact[end]) if end in exact else number_latex(end, 9) for end in interval)
    if math.isfinite(interval[0]) == math.isfinite(interval[1]):
        return f"{low} < {name} < {high}"
    return f"{name} > {low}" if math.isfinite(interval[0]) else f"{name} < {high}"


def _write_conclusion(page: Page, result: ParameterRange, sources: str, exact: dict[float, Expr]) -> None:
    name, scope = latex(symbol(result.name)), _within(result)
    page.heading("Conclusion")
    if math.isfinite(result.frequency_limit) and result.evidence != "estimated":
        page.text(
            f"Pairs were solved for up to the frequency ${number_latex(result.frequency_limit, 4)}$. Bounds on the "
            "characteristic function show that no faster one changes a verdict."
        )
    if not result.intervals:
        page.proposition(f"No value of ${name}${scope} makes the system stable.")
    else:
        exactly = "" if result.evidence == "estimated" else " exactly"
        page.proposition(f"{f'For ${name}${scope}, the' if scope else 'The'} system is stable{exactly} where")
        ends = {end for interval in result.intervals for end in interval if math.isfinite(end)}
        is_exact = ends <= {*exact, *result.within}
        lines = [f"& {_between(interval, name, exact if is_exact else {})}" for interval in result.intervals[:LISTED]]
        more = len(result.intervals) - LISTED
        page.math(*(rf"{line} \quad \text{{or}}" for line in lines[:-1]), lines[-1] + ("," if more > 0 else "."))
        if more > 0:
            page.text(f"and in {more} more intervals.")
        if sources:
            opening = "A" if is_exact else "The decimals are rounded: a"
            page.text(f"{opening} critical value that ends an interval is given by {sources}.")
    if result.note:
        note = result.note.replace(f"for {printable(result.name, 40)} in ", "for \0 in ")
        page.text(re.sub(r"-?\binf\b", lambda end: f"${number_latex(float(end[0]))}$", note).replace("\0", f"${name}$"))
