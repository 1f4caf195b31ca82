"""The standard form of a PID controller."""

import numpy as np
import pytest
import sympy

import delaykit as dk


def test_it_is_the_parallel_form_in_other_terms():
    assert dk.PID.standard(2, 4, 0.5, delay=1) == dk.PID(2, 0.5, 1, 1)
    assert dk.PID.standard(2) == dk.PID.standard(2, np.inf, Tf=3) == dk.PID(2)


def test_the_filter_acts_on_the_derivative():
    Kc, Ti, Td, Tf, s = *map(dk.symbol, ("Kc", "Ti", "Td", "Tf")), dk.s
    found = dk.PID.standard("Kc", "Ti", "Td", "Tf").expr
    assert sympy.cancel(found - Kc * (1 + 1 / (Ti * s) + Td * s / (Tf * s + 1))) == 0


def test_lists_give_one_loop_each():
    found = dk.frequency_response(dk.PID.standard([2, -3], [4, None], [0, 5], 0.1), [1.0]).values
    assert np.squeeze(found) == pytest.approx(np.diag([2 + 0.5 / 1j, -3 - 15j / (0.1j + 1)]))


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"Ti": 0}, "leave Ti out"), ({"Td": -1}, "negative"), ({"Ti": [1, 2], "Td": [1, 2, 3]}, "one for each loop")],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(dk.InputError, match=message):
        dk.PID.standard(1, **settings)
