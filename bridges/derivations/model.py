"""The opening of a derivation: the model, and its characteristic equation."""

from __future__ import annotations

from ...symbolic.algebra.names import Expr, counted
from ...symbolic.algebra.quasi_polynomial import ONE, ZERO, Quasi
from ...symbolic.models import (
    PID,
    DelaySystem,
    Equations,
    Feedback,
    Model,
    Parallel,
    QuasiPolynomial,
    SecondOrder,
    Series,
)
from ...symbolic.models.operating_points import equations_in
from ...symbolic.models.pid import GAINS
from ...symbolic.models.state import PortDelay
from ...symbolic.models.transfer_matrix import MatrixProduct, TransferMatrix
from ...symbolic.notation.latex import exponential, latex, name_latex
from .equations import write_equations, write_linearisation, write_trial
from .page import LINE, Page, width
from .steps import Step, equal
from .transfer_matrix import write_transfer_matrix


def write_model(page: Page, model: Model, quasi: Quasi | None, divisor: Quasi = ONE) -> None:
    """Describe `model`, and give its characteristic function, `quasi` over `divisor`, where it is known."""
    if not isinstance(model, QuasiPolynomial):
        page.heading("The model")
        _write_part(page, model, "The system")
    if model.values:
        if isinstance(model, QuasiPolynomial):
            page.heading("The model")
            write_function(page, model.quasi, model.divisor, "")
        page.text("The parameters have the values")
        page.math(*(f"{name_latex(name)} &= {page.fitted(value, 35)}" for name, value in model.values.items()))
    for part in equations_in(model):
        write_linearisation(page, part)
    if isinstance(model, Equations):
        page.heading("The trial solution")
        write_trial(page, model)
    if model.deflated:
        page.text(f"The model has {counted(model.deflated, 'root')} at $s = 0$ by construction, which $f$ leaves out.")
    if quasi is not None:
        page.numbers = [value for value in quasi.terms.values() if value.is_Rational]
        page.heading("The characteristic equation")
        page.text("The system is stable when every root of this equation lies left of the imaginary axis:")
        equation = Step(0, (equal(quasi.expr / divisor.expr, ZERO),), "given")
        page.characteristic = write_function(page, quasi, divisor, " = 0.", equation)
        if divisor != ONE:
            page.text("The numerator vanishes wherever the denominator does, so $f$ has no pole.")


def write_function(page: Page, quasi: Quasi, divisor: Quasi, ending: str, step: Step | None = None) -> Step | None:
    if divisor == ONE:
        return page.quasi("f(s)", quasi, ending, step)
    if max(width(latex(quasi)), width(latex(divisor))) < LINE - 24:
        return page.display([rf"f(s) = \frac{{{latex(quasi)}}}{{{latex(divisor)}}}{ending}"], step)
    step = page.display([f"f(s) = n(s) / d(s){ending}"], step)
    page.text("Here")
    page.quasi("n(s)", quasi, ",")
    page.quasi("d(s)", divisor, ".")
    return step


def _write_part(page: Page, model: Model, role: str) -> None:
    if isinstance(model, Feedback):
        _write_part(page, model.parts[0], "The plant")
        _write_part(page, model.parts[1], "The controller")
        page.text("The loop is closed by negative feedback, $u = -C(s)\\, y$.")
    elif isinstance(model, (Series, Parallel)):
        page.text(f"{role} is the {'product' if isinstance(model, Series) else 'sum'} of two parts.")
        _write_part(page, model.parts[0], "The first")
        _write_part(page, model.parts[1], "The second")
    elif isinstance(model, Equations):
        write_equations(page, model, role)
    elif isinstance(model, DelaySystem):
        _write_state(page, model, role)
    elif isinstance(model, SecondOrder):
        page.text(f"{role} is")
        page.math(r"M \ddot z + C \dot z + K z = B u, \qquad y = S z.")
        matrices = {"S" if name == "sensors" else name: model.matrices[name] for name in (*"MCK", *model._given)}
        _write_matrices(page, matrices)
    elif isinstance(model, MatrixProduct):
        _write_part(page, model.series, role)
    elif isinstance(model, TransferMatrix):
        write_transfer_matrix(page, model, role)
    elif isinstance(model, PID):
        _write_pid(page, model, role)
    elif model.ratio:
        page.text(
            f"{role} is the transfer function ${'N(s)' if model.ratio.denominator == ONE else 'N(s)/D(s)'}$, with"
        )
        page.quasi("N(s)", model.ratio.numerator)
        if model.ratio.denominator != ONE:
            page.quasi("D(s)", model.ratio.denominator)
        if holds := model.ratio.holds:
            page.text(f"They share {counted(holds, 'root')} at $s = 0$ from a hold, which has no mode.")


def _lagged(signal: str, delay: Expr) -> str:
    return f"{signal}(t)" if delay == 0 else f"{signal}(t - {f'({latex(delay)})' if delay.is_Add else latex(delay)})"


def _each_lagged(late: str, signal: str, delays: PortDelay) -> str:
    if not isinstance(delays, tuple):
        return f"${late}(t) = {_lagged(signal, delays)}$"
    return ", ".join(_each_lagged(f"{late}_{{{k}}}", f"{signal}_{{{k}}}", d) for k, d in enumerate(delays, 1))


def _write_state(page: Page, model: DelaySystem, role: str) -> None:
    terms, matrices = [], {}
    several = len(model.state_delays) > 1
    apart = isinstance(model.input_delay, tuple)
    for letter, name, signal in (("A", "A", "x"), ("N", "neutral", r"\dot x")):
        for index, (delay, matrix) in enumerate(zip(model.state_delays, model.per_delay(name), strict=True)):
            if not matrix.is_zero:
                matrices[label := letter + f"_{{{index}}}" * several] = matrix
                terms.append(rf"{label}\, {_lagged(signal, delay)}")
    if model.inputs:
        terms.append(rf"B\, {'v(t)' if apart else _lagged('u', model.input_delay)}")
    output = "C x" if "C" in model._given else "x"
    if "D" in model._given:
        output += " + D " + ("v" if apart else _lagged("u", model.input_delay).removesuffix("(t)"))
    page.text(f"{role} has {counted(model.states, 'state')}:")
    ending = rf", \qquad {'z' if model.output_delay != 0 else 'y'} = {output}." if model.inputs else "."
    page.equation(r"E\, " * model.is_descriptor + r"\dot x(t)", terms, ending)
    if apart:
        page.text(f"The inputs are delayed: {_each_lagged('v', 'u', model.input_delay)}.")
    if model.inputs and model.output_delay != 0:
        page.text(f"The outputs are delayed: {_each_lagged('y', 'z', model.output_delay)}.")
    _write_matrices(page, matrices | {name: model.matrices[name] for name in model._given})


def _write_pid(page: Page, model: PID, role: str) -> None:
    terms, matrices = [], {}
    for index, part in enumerate(model.parts, 1):
        inner = []
        for name, gain, pattern in zip(GAINS, part, ("{}", "{} / s", r"{}\, s"), strict=False):
            if not gain.is_zero:
                matrices[label := f"K_{{{name[1]}{index if len(model.parts) > 1 else ''}}}"] = gain
                inner.append(pattern.format(label))
        total = " + ".join(inner) or "0"
        bracketed = rf"\left({total}\right)" if len(inner) > 1 else total
        terms.append(total if part.delay == 0 else rf"{bracketed}\, {exponential(part.delay)}")
    page.text(f"{role} is")
    page.equation("C(s)", terms, ".")
    _write_matrices(page, matrices)


def _write_matrices(page: Page, matrices: dict[str, Expr]) -> None:
    for label, entries in matrices.items():
        if max(entries.shape) > 10 or not page.matrix(label, entries.symbolic()):
            page.text(rf"The matrix ${label}$ is ${entries.shape[0]} \times {entries.shape[1]}$, too large to print.")
