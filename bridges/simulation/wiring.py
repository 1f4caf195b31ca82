"""Any model as equations in time, so that a loop around nonlinear equations runs as it stands."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
import sympy

from ...numeric.arrays import dense
from ...numeric.errors import InputError
from ...symbolic.algebra.names import Expr
from ...symbolic.algebra.numbers import to_float
from ...symbolic.algebra.quasi_polynomial import ZERO
from ...symbolic.algebra.vanishing import power_of_s
from ...symbolic.matrices.description import Description
from ...symbolic.matrices.quasi_matrix import QuasiMatrix
from ...symbolic.models import Equations, Feedback, Model, QuasiPolynomial
from ...symbolic.models.connections import Connection, Parallel
from ...symbolic.models.operating_points import equations_in
from ...symbolic.models.scalar import without_common_delay
from ...symbolic.notation.signals import LAG, Line, Past, Signal
from ..lowering.numeric_form import removed_roots


class Wiring:
    """The `lines` in the `variables`, which the `inputs` drive and the `readouts` show, the outputs first.

    `owners` gives the `Equations` and the own name of each variable that a user can give a history.
    """

    def __init__(self, model: Model) -> None:
        self.lines: list[Line] = []
        self.variables: list[str] = []
        self.owners: dict[str, tuple[Equations | None, str]] = {}
        self.readouts: list[Expr]
        if isinstance(model, Equations):
            self.inputs = list(model.input_names)
            self.readouts = self._add(model, {})
            return
        extra = model.plant.inputs if isinstance(model, Feedback) else 0
        self.inputs = [f"<input {k + 1}>" for k in range(model.inputs + extra)]
        signals = [Signal(name) for name in self.inputs]
        if model.ratio or isinstance(model, QuasiPolynomial):
            forced = model.with_signals().part(1, 2) if isinstance(model, Feedback) else model.description()
            self.readouts = [self._free(model) + self._described(forced, signals)[0]]
        elif isinstance(model, Feedback):
            outputs, controls = self._loop(model, signals[: model.inputs], signals[model.inputs :])
            self.readouts = outputs + controls
        else:
            self.readouts = self._through(model, signals)

    def _new(self, count: int) -> list[Expr]:
        names = [f"<signal {len(self.variables) + k + 1}>" for k in range(count)]
        self.variables += names
        return [Signal(name) for name in names]

    def _named(self, values: Sequence[Expr]) -> list[Expr]:
        signals = self._new(len(values))
        self.lines += map(Line, signals, values)
        return signals

    def _add(self, model: Equations, names: dict[str, str]) -> list[Expr]:
        """Its lines, with the inputs renamed, and the variables too where their names are taken."""
        for name in model.variables:
            names[name] = next(
                n for k in range(len(self.owners) + 1) if (n := name + f"_{k + 1}" * bool(k)) not in self.owners
            )
            self.owners[names[name]] = model, name
            self.variables.append(names[name])

        def renamed(expr: Expr) -> Expr:
            return expr.xreplace({x: Signal(names.get(x.name, x.name), x.order, x.delay) for x in expr.atoms(Signal)})

        self.lines += [Line(renamed(line.left), renamed(line.right)) for line in model.system.lines]
        return [renamed(readout) for readout in model.readouts]

    def _through(self, model: Model, signals: list[Expr]) -> list[Expr]:
        """The outputs for these inputs. Between blocks, signals are deviations from the equilibrium."""
        if model.inputs == model.outputs == 1 < len(signals):
            return [self._through(model, [signal])[0] for signal in signals]
        if isinstance(model, Equations):
            rest = resting_values(model, [*model.variables, *model.input_names])
            fed = self._named([signal + rest[name] for signal, name in zip(signals, model.input_names, strict=True)])
            outputs = self._add(model, {name: u.name for name, u in zip(model.input_names, fed, strict=True)})
            return self._named(
                [y - _at_rest(readout, rest) for y, readout in zip(outputs, model.readouts, strict=True)]
            )
        if not (isinstance(model, Connection) and equations_in(model)):
            return self._named(self._described(model.description(), signals))
        first, second = model.parts
        if isinstance(model, Feedback):
            return self._loop(model, signals, [ZERO] * first.inputs)[0]
        if isinstance(model, Parallel):
            return self._named(
                [a + b for a, b in zip(*(self._through(part, signals) for part in model.parts), strict=True)]
            )
        return self._through(first, self._through(second, signals))

    def _loop(self, loop: Feedback, references: list[Expr], added: list[Expr]) -> tuple[list[Expr], list[Expr]]:
        plant, controller = loop.parts
        entering = self._new(plant.inputs)
        outputs = self._through(plant, entering)
        controls = self._through(controller, self._named([r - y for r, y in zip(references, outputs, strict=True)]))
        self.lines += [Line(total, u + d) for total, u, d in zip(entering, controls, added, strict=True)]
        return outputs, controls

    def _described(self, description: Description, signals: list[Expr]) -> list[Expr]:
        inner = self._new(description.size)
        self.lines += map(Line, _applied(description.P, inner), _applied(description.Q, signals))
        return [a + b for a, b in zip(_applied(description.R, inner), _applied(description.W, signals), strict=True)]

    def _free(self, model: Model) -> Expr:
        """y with f(d/dt) y = 0, for the characteristic function f = quasi / divisor.

        Each delay's polynomial gives a quotient, and a remainder whose impulse response begins at that delay. Those
        responses cancel after the longest delay, so they are the kernels of integrals between the delays.
        """
        if isinstance(model, QuasiPolynomial):
            equation = model
        else:
            assert model.ratio
            equation = QuasiPolynomial(model.ratio.denominator, power_of_s(model.ratio.holds))
        s, quasi = sympy.Dummy(), without_common_delay(equation.quasi)
        divisor = sum(value * s**power for power, _, value in equation.divisor.triples())
        roots, delays = Counter(removed_roots(equation.divisor)), sorted(quasi.delays, key=to_float)
        total = kernel = ZERO
        for delay, following in zip(delays, [*delays[1:], None], strict=True):
            quotient, remainder = sympy.div(sum(v * s**p for p, d, v in quasi.triples() if d == delay), divisor, s)
            total += sum(value * Signal("y", power, delay) for (power,), value in sympy.Poly(quotient, s).terms())
            kernel += _impulse_response(sympy.Poly(remainder / sympy.LC(divisor, s), s), roots, LAG - delay)
            if following is not None and kernel != 0:
                total += Past(kernel * Signal("y", 0, LAG), delay, following)
        self.lines.append(Line(total, ZERO))
        self.variables.append("y")
        self.owners["y"] = None, "y"
        return Signal("y")


def _impulse_response(numerator: sympy.Poly, roots: Counter[complex], time: Expr) -> Expr:
    """Of the numerator over the monic polynomial with these roots, by residues."""
    total, top = ZERO, np.polynomial.Polynomial([to_float(value) for value in numerator.all_coeffs()[::-1]])
    for root, count in roots.items():
        others = [other - root for other in roots.elements() if other != root]
        above = np.pad(top(np.polynomial.Polynomial([root, 1])).coef, (0, count))
        below, series = np.pad(np.polynomial.polynomial.polyfromroots(others), (0, count)), np.zeros(count, complex)
        for k in range(count):
            series[k] = (above[k] - series[:k] @ below[k:0:-1]) / below[0]
            power = count - 1 - k
            wave = series[k].real * sympy.cos(root.imag * time) - series[k].imag * sympy.sin(root.imag * time)
            total += wave * sympy.exp(root.real * time) * time**power / math.factorial(power)
    return total


def _applied(matrix: QuasiMatrix, signals: list[Expr]) -> list[Expr]:
    rows: list[list[Expr]] = [[] for _ in range(matrix.shape[0])]
    for (power, delay, factor), values in matrix.terms.items():
        entries = dense(values)
        for i, j in np.argwhere(entries):
            rows[i].append(factor * sympy.Rational(entries[i, j]) * Signal(signals[j].name, power, delay))
    return [sympy.Add(*row) for row in rows]


def _at_rest(expr: Expr, rest: dict[str, Expr]) -> Expr:
    """With constants for the signals. An integral of them is left for the simulation to take."""
    return expr.xreplace({signal: ZERO if signal.order else rest[signal.name] for signal in expr.atoms(Signal)})


def is_homogeneous(model: Equations) -> bool:
    """Whether it is linear with no constant term, so that its description is the whole of it."""
    zeros = dict.fromkeys([*model.variables, *model.input_names], ZERO)
    parts = [_at_rest(expr, zeros) for expr in (*(line.residual for line in model.system.lines), *model.readouts)]
    return model.is_linear and all(
        part.xreplace({past: ZERO for past in part.atoms(Past) if past.integrand == 0}) == 0 for part in parts
    )


def resting_values(model: Equations, names: Sequence[str]) -> dict[str, Expr]:
    """Of some variables or inputs: the equilibrium. Linear equations that have no one equilibrium start from 0."""
    if not names:
        return {}
    try:
        values = {name: model.equilibrium[name] for name in names}
        if any(value.free_symbols for value in values.values()):
            raise InputError("the equilibria form a family")
        return values
    except InputError:
        if model.is_linear:
            return dict.fromkeys(names, ZERO)
        raise
