"""Which real root is made multiple, and by which values: the three cases of `multiple_root`."""

from __future__ import annotations

import random
from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy

from ...numeric.errors import DelayKitError, DesignError, InputError, UndecidedError
from ...symbolic.algebra.names import Expr, counted, names_in, printable, s, symbol
from ...symbolic.algebra.quasi_polynomial import ZERO, Quasi
from ...symbolic.algebra.vanishing import is_zero, order_at
from ...symbolic.design.branches import Branch, ordinal, relation
from ...symbolic.design.real_zeros import real_zeros
from ...symbolic.design.wronskian import Elimination, at, eliminate
from ...symbolic.formulas.facts import Facts
from ...symbolic.models import QuasiPolynomial
from ...symbolic.notation.plain_text import to_text
from .dominance import count, rounded

DRAWS = 400  # for values that meet the assumptions


@dataclass(frozen=True)
class Choice:
    """The `root` has this `multiplicity` wherever `condition` holds. A free delay has the value in `delay`."""

    elimination: Elimination
    root: Expr
    multiplicity: int
    condition: Expr = sympy.true
    branch: Branch | None = None
    delay: tuple[Expr, Expr] | None = None
    note: str = ""

    def gains_at(self, root: Expr) -> dict[Expr, Expr]:
        return self.elimination.gains_at(root, reduced=self.branch is not None)


def chosen_root(equation: QuasiPolynomial, gains: list[Expr], root: Expr) -> Choice:
    elimination = eliminate(equation.quasi, gains, order_at(equation.divisor, root))
    if is_zero(at(elimination.minor, root)):
        raise DesignError(
            f"no single choice of the gains puts such a root at {printable(to_text(root), 40)}: "
            "they have no independent effect there, as at a zero of the plant; choose another root"
        )
    return Choice(elimination, root, len(gains))


def highest_root(equation: QuasiPolynomial, gains: list[Expr], facts: Facts, assumptions: Expr) -> Choice:
    """Of the real roots that can have one multiplicity more than there are gains, that of the fastest decay."""
    elimination = eliminate(equation.quasi, gains)
    if elimination.equation.scalar is not None:
        raise InputError(
            f"these gains can put a root of multiplicity {len(gains)} anywhere, and single out none of "
            f"multiplicity {len(gains) + 1}: choose it with root=... or --root, or free one gain fewer"
        )
    branch, note = Branch(elimination.equation, elimination.minor * equation.divisor), ""
    names = equation.names - {gain.name for gain in gains}
    has_zeros = branch.unless.degree > 0 or len(branch.unless.delays) > 1 or not elimination.is_polynomial
    if not names:
        rank, note = _fastest(equation, elimination, branch, {}, assumptions)
        branch = replace(branch, rank=rank)
    elif has_zeros and len(branch.coefficients) != 2:
        branch, note = _by_trial(equation, elimination, branch, names, assumptions)
    root, condition = branch.formula(facts)
    if condition is sympy.false:
        raise _no_real_root(len(gains) + 1)
    return Choice(elimination, root, len(gains) + 1, condition, branch, note=note)


def _no_real_root(multiplicity: int) -> DesignError:
    return DesignError(
        f"no admissible gains give a real root of multiplicity {multiplicity}: choose one of multiplicity "
        f"{multiplicity - 1} with root=... or --root, or use design.stabilize"
    )


def _fastest(
    equation: QuasiPolynomial, elimination: Elimination, branch: Branch, given: Mapping[str, Expr], assumptions: Expr
) -> tuple[int, str]:
    """The rank of the zero whose loop has the least abscissa, and words on any that could not be judged."""
    multiplicity, known = len(elimination.gains) + 1, {symbol(name): value for name, value in given.items()}
    formulas = {gain: value.xreplace(known) for gain, value in elimination.gains_at(s).items()}
    abscissas, failures = {}, {}
    for rank, zero in enumerate(real_zeros(branch.equation.subs(given), branch.unless.subs(given))):
        try:
            values = {gain: rounded(value.xreplace({s: zero})) for gain, value in formulas.items()}
            if assumptions.xreplace(known | values) is not sympy.false:
                named = {gain.name: value for gain, value in values.items()}
                abscissas[rank] = count(equation, {**given, **named}, zero, multiplicity).abscissa
        except InputError:  # the loop is ill-posed, or a gain infinite
            continue
        except DelayKitError as problem:
            failures[float(zero)] = problem
    if not abscissas:
        raise next(iter(failures.values()), _no_real_root(multiplicity))
    best = min(abscissas, key=abscissas.__getitem__)
    open_ones = ", ".join(f"{zero:.6g}" for zero in failures if zero < abscissas[best])
    return best, open_ones and f"The other roots could not be counted for a multiple root at {open_ones}."


def _by_trial(
    equation: QuasiPolynomial, elimination: Elimination, branch: Branch, names: frozenset[str], assumptions: Expr
) -> tuple[Branch, str]:
    """Beyond a zero of the plant lie multiple roots of no use, so the largest need not be the one."""
    draw, delays, trials = random.Random(0), names_in(equation.delays), 0
    for attempt in range(DRAWS):
        reach = 1 + attempt // 20
        sizes = {name: sympy.Rational(draw.randint(1, 9 * reach), draw.choice((1, reach**2))) for name in sorted(names)}
        given = {
            name: size / 100 if name in delays else size * (draw.choice((1, -1)) if attempt > 10 else 1)
            for name, size in sizes.items()
        }
        if assumptions.xreplace({symbol(name): value for name, value in given.items()}) is sympy.false:
            continue
        try:
            rank = _fastest(equation, elimination, branch, given, assumptions)[0]
        except DelayKitError:
            if (trials := trials + 1) == 5:
                break
            continue
        point = printable(", ".join(f"{name} = {to_text(value)}" for name, value in given.items()))
        note = f"The {ordinal(rank)} real root is taken, as the fastest at {point}; elsewhere another may be."
        return replace(branch, rank=rank), note
    raise UndecidedError("no trial values showed which multiple root decays fastest; give the names values")


def with_delay(equation: QuasiPolynomial, gains: list[Expr], tau: Expr, root: Expr | None, facts: Facts) -> Choice:
    """The shortest delay that raises the multiplicity by one more."""
    elimination = eliminate(equation.quasi, gains)
    parts, multiplicity = Branch(elimination.equation).coefficients, len(gains) + 1 + (root is None)
    if root is not None:
        chosen_root(equation, gains, root)
        left = at(elimination.equation, root)
    elif len(parts) == 3:
        left, root = parts[1] ** 2 - 4 * parts[0] * parts[2], sympy.factor(-parts[1] / parts[2] / 2)
    else:
        raise InputError(f"with the delay {printable(tau.name, 40)} free, choose the root with root=... or --root")
    if not parts or not left.is_polynomial(tau):
        raise InputError(
            f"the delay {printable(tau.name, 40)} can be free only if eliminating {counted(len(gains), 'gain')} "
            "leaves a polynomial in it; give it a value, or use design.stabilize"
        )
    terms = [(power, part) for (power,), part in sympy.Poly(left, tau).terms() if part]
    rates = Quasi.of((terms[0][0] - power, ZERO, part) for power, part in terms)  # in 1 / tau
    rate, condition = Branch(rates).formula(facts) if rates.degree else (ZERO, sympy.false)
    if rate.is_number:
        condition &= bool(rate.evalf().is_positive)
    else:
        condition &= relation(rate, facts, 1) if rates.degree == 1 else sympy.Gt(rate, 0)
    if condition is sympy.false:
        raise DesignError(f"no positive delay gives such a root of multiplicity {multiplicity}; choose another root")
    return Choice(elimination, root, multiplicity, condition, delay=(tau, 1 / rate))
