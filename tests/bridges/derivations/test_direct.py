import pytest
from following import assert_follows

import delaykit as dk
from delaykit.bridges.derivations.direct import Direct
from delaykit.bridges.derivations.page import Page


@pytest.mark.parametrize(
    "text",
    [
        "m*s^2 + c*s + k + (p + d*s)*exp(-2*tau*s)",
        "s + a*exp(-tau*s) + b*exp(-2*tau*s)",
        "s + j*exp(-tau*s) + F*exp(-3*tau*s)",
    ],
)
def test_each_step_of_the_direct_method_follows_for_any_coefficients(text):
    model = dk.QuasiPolynomial(text)
    page = Page(model.names)
    direct = Direct(page, model.quasi, dk.symbol("tau"))
    direct.write_frequency()
    direct.write_angle()
    direct.write_direction()
    assert_follows(page.finish("Direct", "proved"))
