import pytest
from following import assert_follows

import delaykit as dk


@pytest.mark.parametrize(
    ("model", "free", "options"),
    [
        ("s^2 - a + (p + d*s)*exp(-tau*s)", "p d", {"assume": "a > 0"}),
        ("s^2 - 1 + (p + d*s)*exp(-0.5*s)", "p d", {}),
        ("s*(s + 1) + k*(1 - s)*exp(-tau*s)", "k", {}),
        ("s^2 + c*s + kp - kr*exp(-h*s)", "kp kr h", {"root": "-sigma"}),
        ("s + a + b*exp(-tau*s)", "a b", {"root": -1}),
    ],
)
def test_each_equation_of_a_multiple_root_follows(model, free, options):
    written = dk.derivation(dk.design.multiple_root(model, free, **options))
    assert_follows(written, points=2)
    assert written.markdown.count("Proposition") == 1
