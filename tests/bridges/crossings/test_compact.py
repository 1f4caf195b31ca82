import math

import pytest
import sympy

import delaykit as dk
from delaykit.symbolic.notation.inputs import as_scalar


@pytest.mark.parametrize(
    "model",
    [
        "s^2 + 4.6985 + (8*s + 15.3)*exp(-tau*s)",
        "s^2 + 0.1*s + 4 - exp(-tau*s)",
        "s^2 + s + exp(-3*T*s)",
        "s^2 + 1.1*s + 0.3 + 1.7*exp(-omega*s)",
    ],
)
def test_the_printed_arctangent_is_the_margin(model):
    result = dk.delay_margin(model)
    rows = dict(result._rows())
    lines = {line.split()[1]: line.split(None, 2)[2] for line in str(result).splitlines() if line.startswith("  with ")}
    assert len(lines) == 2
    assert result.delay not in lines
    assert sympy.count_ops(rows["exactly"]) < 10
    margin = rows["exactly"].subs({dk.symbol(name): as_scalar(text) for name, text in lines.items()})
    assert float(margin) == pytest.approx(dk.delay_margin(model, method="numeric").value, rel=1e-9)


def test_numbers_without_radicals_are_roots_of_their_polynomials():
    result = dk.delay_margin("(s + 1)^3 + 2*exp(-tau*s)")
    omega = math.sqrt(2 ** (2 / 3) - 1)
    assert f"the root {omega:.9g} of omega^6 + 3*omega^4 + 3*omega^2 - 3" in str(result)
    formula, values = result.compact
    assert float(formula.subs(values)) == pytest.approx((math.pi - 3 * math.atan(omega)) / omega)


def test_a_short_margin_needs_no_symbols():
    assert dk.delay_margin("s + exp(-tau*s)").compact == (sympy.pi / 2, {})
    assert dk.delay_margin("s + exp(-tau*s)", method="numeric").compact is None
