import json

import matplotlib.image
import pytest
from matplotlib.figure import Figure

import delaykit as dk
from delaykit.bridges.planes import charts
from delaykit.cli import run


def axes_of(chart, **options):
    return dk.plot(chart, Figure().subplots(), **options)


@pytest.mark.parametrize(
    ("model", "names", "labels"),
    [
        ("s + k*exp(-tau1*s)", ("k", "tau1"), ("$k$", r"$\tau_{1}$ (s)")),
        ("s + depth*exp(-60/N*s)", ("N", "depth"), ("$N$", "depth")),
        ("s + exp(-L/v*s)", ("L", "v"), ("$L$", "$v$")),
        ("s + K_p*exp(-(2 - d)*s)", ("K_p", "d"), ("$K_{p}$", "$d$ (s)")),
        ("s + k*exp(-0.001*millis*s)", ("k", "millis"), ("$k$", "millis")),
        ("s^2 + kp*s + ki", ("kp", "ki"), ("$k_{p}$", "$k_{i}$")),
        ("s + k*hold(T) = 0", ("k", "T"), ("$k$", "$T$ (s)")),
    ],
)
def test_only_a_time_is_in_seconds_and_only_a_symbol_is_mathematics(model, names, labels):
    ax = axes_of(dk.stability_chart(model, {name: [1] for name in names}))
    assert (ax.get_xlabel(), ax.get_ylabel()) == labels


def refusing(monkeypatch, error):
    def refuse(*_):
        raise error("curves: 5,000")

    monkeypatch.setattr(charts.Chart, "_curves_in", refuse)
    return dk.stability_chart("s + k*exp(-tau*s)", {"k": [1, 2], "tau": [0.5, 1]})


def test_the_counts_outlive_a_refusal_of_the_curves(monkeypatch):
    chart = refusing(monkeypatch, dk.LimitError)
    with pytest.raises(dk.LimitError, match=r'5,000.*kind="grid"'):
        axes_of(chart)
    assert axes_of(chart, kind="grid").collections[0].get_array().tolist() == [[0, 0], [0, 1]]
    assert "3 of 4" in str(chart)
    data = chart.to_dict()
    assert (data["unstable_roots"], data["boundaries"]) == ([[0, 0], [0, 2]], None)
    assert "5,000" in data["boundary_note"]


def test_curves_that_cannot_be_settled_leave_the_grid_and_a_warning(monkeypatch):
    with pytest.warns(dk.DelayKitWarning, match="only the grid"):
        assert not axes_of(refusing(monkeypatch, dk.UndecidedError)).lines


def test_the_command_needs_only_the_frame(tmp_path, capsys):
    image = tmp_path / "chart.png"
    assert run(["chart", "s + k*exp(-tau*s)", "k=1:2", "tau=0.5:2", "--json", "--grid", "--plot", str(image)]) == 0
    (curve,) = json.loads(capsys.readouterr().out)["boundaries"]
    assert [k * tau for k, tau in curve] == pytest.approx([1.5707963] * len(curve))
    assert matplotlib.image.imread(image).std() > 0.03


def test_curves_that_cannot_be_followed_are_traced_from_the_grid(monkeypatch):
    def give_up(*_):
        raise dk.UndecidedError("the work ran out")

    monkeypatch.setattr(charts, "boundary_curves", give_up)
    chart = dk.stability_chart("s + k*exp(-tau*s)", {"k": [1, 1.5, 2], "tau": [0.5, 1, 2]})
    with pytest.warns(dk.DelayKitWarning, match="traced from the grid.*the work ran out"):
        (curve,) = chart.boundaries
    assert curve.prod(axis=1) == pytest.approx(1.5707963)
    assert chart.curves.evidence == "estimated"
