"""The boundaries of two parameters as points in a frame, and their plot."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import delaykit as dk

INTEGRATOR = "s + k*exp(-tau*s)"


def test_a_frame_gives_the_hyperbola_of_an_integrator():
    boundary = dk.stability_boundary(INTEGRATOR, "k", "tau", within={"tau": (0, 2), "k": (0.5, 3)})
    (points,) = boundary.boundaries
    np.testing.assert_allclose(points.prod(axis=1), math.pi / 2, rtol=1e-9)
    assert boundary.curve is not None
    assert boundary.to_csv().startswith("curve,k,tau,frequency,gained_on_left\n1,")


@pytest.mark.parametrize(
    ("within", "message"),
    [
        ({"k": (0, 1)}, "each of the two"),
        ({"k": (0, 1), "h": (0, 1)}, "each of the two"),
        ((0, 1), "must be a pair"),
        (((0, 1), (0, math.inf)), "finite ends"),
        (((1, 1), (0, 1)), "is empty"),
    ],
)
def test_a_bad_frame_is_named(within, message):
    with pytest.raises(dk.InputError, match=message):
        dk.stability_boundary(INTEGRATOR, "k", "tau", within=within)


def test_points_need_a_frame_and_a_plot_needs_values():
    with pytest.raises(dk.InputError, match="give a frame"):
        dk.stability_boundary(INTEGRATOR, "k", "tau").to_csv()
    with pytest.raises(dk.InputError, match="c has no value"):
        dk.plot(dk.stability_boundary("s + c + k*exp(-tau*s)", "k", "tau"), Figure().subplots())


def test_a_plot_without_a_frame_shows_the_first_branch():
    ax = dk.plot(dk.stability_boundary(INTEGRATOR, "k", "tau"), Figure().subplots())
    products = [line.get_xydata().prod(axis=1) for line in ax.lines if len(line.get_xdata())]
    assert any(np.allclose(product, math.pi / 2) for product in products)
