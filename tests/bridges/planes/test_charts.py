import io
import math
import sys

import numpy as np
import pytest
from support import ROOT, chain

import delaykit as dk
from delaykit.bridges import progress
from delaykit.bridges.planes import counter
from delaykit.cli import run

ZHANG = dk.load(ROOT / "examples/models/zhang.toml")


def test_zhangs_chart_has_917_stable_points():
    grid = np.linspace(0, 3, 61)
    chart = dk.stability_chart(ZHANG, {"tau1": grid, "tau2": grid})
    assert (chart.stable.sum(), chart.on_boundary.sum()) == (917, 0)


@pytest.mark.parametrize(
    "text",
    [
        "s^2 + 0.1*s + 1 + a*exp(-b*s)",
        "s^3 + s^2 + 2*s + 1 + (a*s^3 + 0.4)*exp(-b*s)",
        "a*s^2 + s + b*exp(-s) + 0.3*exp(-2.7*s)",
        "(s + 1)*(1 + a*exp(-s) + 0.5*exp(-2*s)) + b",
        "s + exp(-b*s)/a",
    ],
)
def test_counts_match_the_verdicts(text):
    grids = {"a": np.linspace(-1.9, 1.9, 8), "b": np.linspace(0, 5, 7) * 1.01}
    chart = dk.stability_chart(text, grids)
    for (i, k), count in np.ndenumerate(chart.unstable_roots):
        verdict = dk.stability(dk.QuasiPolynomial(text).subs(a=grids["a"][i], b=grids["b"][k]))
        assert count == (-1 if verdict.on_axis else min(verdict.unstable_roots, chart.INFINITE))


def test_points_on_a_boundary_are_marked():
    chart = dk.stability_chart("s + k*exp(-tau*s)", {"k": [0, 1], "tau": [1, math.pi / 2, 2]})
    assert chart.unstable_roots.tolist() == [[-1, -1, -1], [0, -1, 2]]


def test_boundaries_follow_the_closed_form():
    chart = dk.stability_chart("s + k*exp(-tau*s)", {"k": np.linspace(0.5, 3, 20), "tau": np.linspace(2, 0.2, 25)})
    (curve,) = chart.boundaries
    np.testing.assert_allclose(curve.prod(axis=1), math.pi / 2, rtol=1e-7)
    assert chart.closed_form is None


def test_the_closed_form_puts_roots_on_the_axis():
    model = dk.QuasiPolynomial("s^3 + s + (a*s + 1)*exp(-0.4*s) + b*(s^2 + 2)*exp(-h*s)")
    a, b = dk.lambdify(dk.stability_boundary(model, "a", "b").curve)(omega=1.7, h=1.1)
    assert abs(dk.lambdify(model.expr)(s=1.7j, a=a, b=b, h=1.1)) < 1e-12


def test_the_stabilising_pi_gains_of_a_lag_with_dead_time():
    # Silva, Datta and Bhattacharyya (2002): -1 < kp < sqrt(1 + w**2), where tan w = -w.
    chart = dk.stabilizing_gains("exp(-s)/(s + 1)")
    kp = chart.grids[0][chart.stable.any(axis=1)]
    assert (kp.min(), kp.max()) == pytest.approx((-1, 2.2618), abs=0.06)
    assert not chart.stable[[0, -1]].any()
    assert not chart.stable[:, [0, -1]].any()


def test_a_chart_of_a_large_structure():
    M, C, K, B = chain(42)
    model = dk.feedback(dk.SecondOrder(M, C, K, B, sensors=B.T), dk.PID(kd="g", delay="tau"))
    chart = dk.stability_chart(model, {"g": [0.2, 3], "tau": [0, 0.3, 2]})
    expected = [[dk.delay_margin(model.subs(g=g)).unstable_roots(tau) for tau in (0, 0.3, 2)] for g in (0.2, 3)]
    assert chart.unstable_roots.tolist() == expected


def test_a_dask_cluster_gives_the_serial_answer(capsys):
    distributed = pytest.importorskip("distributed")
    grids = {"tau1": np.linspace(0, 3, 15), "tau2": np.linspace(0, 3, 12)}
    serial = dk.stability_chart(ZHANG, grids)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        np.testing.assert_array_equal(
            dk.stability_chart(ZHANG, grids, client.get_executor()).unstable_roots, serial.unstable_roots
        )
        command = ["chart", str(ROOT / "examples/models/zhang.toml"), "tau1=0:3:15", "tau2=0:3:12"]
        for extra in (["--scheduler", cluster.scheduler_address], ["--jobs", "2"]):
            assert run(command + extra) == 0
            assert f"{serial.stable.sum()} of 180" in capsys.readouterr().out


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_alone(terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "QUIET_SECONDS", -1)
    assert list(progress.tracked(range(5), 5, "sweep")) == list(range(5))
    assert ("sweep" in stream.getvalue()) == terminal


@pytest.mark.parametrize(
    ("grids", "words"),
    [
        ({"k": [], "tau": [1]}, "empty"),
        ({"k": [1]}, "two parameters"),
        ({"k": [1], "t": [1]}, "unknown parameter"),
        ({"k": [1], "tau": [-1]}, "negative"),
        ({"k": [math.nan], "tau": [1]}, "finite"),
        ({"k": range(10**4), "tau": range(10**4)}, "limit"),
    ],
)
def test_bad_grids(grids, words):
    with pytest.raises(dk.DelayKitError, match=words):
        dk.stability_chart("s + k*exp(-tau*s)", grids)


def test_a_tuple_that_looks_like_a_range_gets_a_warning():
    with pytest.warns(dk.DelayKitWarning, match="linspace"):
        dk.stability_chart("s + a + b*exp(-s)", {"a": (-2, 2, 41), "b": [1]})


def test_boundaries_reach_the_neutral_limit():
    closed = dk.feedback("exp(-4*s)/(2*s + 1)", dk.PID(kp=0.8, ki="ki", kd="kd"))
    chart = dk.stability_chart(closed, {"ki": [0.1, 0.2, 0.3], "kd": [1, 2.3]})
    np.testing.assert_allclose(np.vstack(chart.boundaries)[:, 1], 2, atol=1e-3)


def test_counts_close_to_the_neutral_limit():
    # |a s| < |s + b| on the right half-plane if b > 0. If b < 0 the root of s + b stays, by Rouché's theorem.
    chart = dk.stability_chart("s*(1 + a*exp(-s)) + b", {"a": [1 - 1e-7, 1, 1 + 1e-7], "b": [2, -2]})
    assert chart.unstable_roots.tolist() == [[0, 1], [-1, -1], [chart.INFINITE] * 2]


def test_related_neutral_delays_stay_related():
    product = "(s*(1 + a*exp(-s)) + 1)*(s*(1 + 0.6*exp(-h*s)) + 1)"
    chart = dk.stability_chart(product, {"a": [0.6, 1.1], "h": [1.001, 2, math.e]})
    assert chart.unstable_roots.tolist() == [[0] * 3, [chart.INFINITE] * 3]


def test_a_name_inside_a_delay_may_be_negative_but_the_delay_may_not():
    chart = dk.stability_chart("s + exp(-(2 + d)*s)/sqrt(k)", {"k": [-1, 0, 1, 1.1], "d": [-3, -2, -1, 0]})
    assert chart.unstable_roots.tolist() == [[chart.UNDEFINED] * 4] * 2 + [[chart.UNDEFINED, 0, 0, 2]] * 2
    assert not chart.on_boundary.any()
    # Further curves, at pi/2 + 2 pi n, pile up towards k = 0.
    ((k, d),) = (curve.T for curve in dk.stability_chart(chart.model, {"k": [0.5, 1.1], "d": [-3, 0]}).boundaries)
    np.testing.assert_allclose((2 + d) / np.sqrt(k), math.pi / 2, rtol=1e-6)


def test_only_the_difference_of_two_delays_matters():
    chart = dk.stability_chart("s*exp(-a*s) + exp(-b*s)", {"a": [1], "b": [0.5, 2, 3]})
    assert chart.unstable_roots.tolist() == [[chart.INFINITE, 0, 2]]


def test_a_coefficient_that_cancels_is_zero():
    assert dk.stability_chart("s + (3*a - 0.3)*exp(-h*s)", {"a": [0.1], "h": [1]}).on_boundary.all()


def test_a_cluster_of_light_modes_is_not_on_a_boundary():
    chart = dk.stability_chart("(s^2 + c*s + 1)^3*(s + k*exp(-s))", {"c": [1e-5, -1e-5], "k": [1]})
    assert chart.unstable_roots.tolist() == [[0], [6]]


@pytest.mark.parametrize("rate", [1e-8, 1e8])
def test_a_high_order_at_any_scale(rate):
    # |k| < 1 is stable at any delay, and k < -1 gives a real root.
    chart = dk.stability_chart(f"(s/{rate} + 1)^24 + k*exp(-h*s)", {"k": [0.9, -1.01], "h": [1 / rate]})
    assert chart.unstable_roots.tolist() == [[0], [1]]


def test_a_count_that_cannot_be_settled_says_so():
    with pytest.warns(dk.DelayKitWarning, match="UNSETTLED"):
        chart = dk.stability_chart("s + k*exp(-h*s)", {"k": [1], "h": [1, 1e12]})
    assert chart.unstable_roots.tolist() == [[0, chart.UNSETTLED]]
    assert not chart.on_boundary.any()
    assert "not settled" in str(chart)


def test_a_sabotaged_march_is_caught(monkeypatch):
    monkeypatch.setattr(counter, "march", lambda delays, _: np.zeros(delays.shape[1], int))
    with pytest.raises(dk.UndecidedError, match="two ways"):
        dk.stability_chart("s + k*exp(-h*s)", {"k": [2, 3], "h": [1, 2]})


@pytest.mark.parametrize(
    ("plant", "kd", "low", "high"),
    [
        ("1/(s + 1)", 0, -1, None),
        ("1/s", 2, 0, None),
        ("exp(-s)", 0, -1, 1),
        ("1e6*exp(-1e-6*s)/s", 0, 0, math.pi / 2),
        ("exp(-0.9*s)/(s - 1)", 0, 1, 1.1675),  # sqrt(1 + w**2), where tan(0.9 w) = w
    ],
)
def test_the_frame_fits_the_stabilising_gains(plant, kd, low, high):
    chart = dk.stabilizing_gains(plant, kd)
    kp = chart.grids[0][chart.stable.any(axis=1)]
    assert chart.stable.mean() > 0.3
    assert (kp.min(), kp.max()) == pytest.approx((low, high or chart.grids[0][-1]), abs=0.03 * np.ptp(kp))


def test_the_frame_holds_a_region_that_is_wider_than_the_plants_rates_suggest():
    stable = dk.stabilizing_gains("1/(s + 1)^3", kd=50).stable
    assert stable.sum() == stable[1:-1, 1:-1].sum() > 0.3 * stable.size


def test_no_gains_stabilise_a_dead_time_under_derivative_action():
    with pytest.warns(dk.DelayKitWarning, match="no stabilising gains"):
        assert (dk.stabilizing_gains("exp(-s)", kd=1).unstable_roots == dk.Chart.INFINITE).all()
