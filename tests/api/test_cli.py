import json
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT

import delaykit as dk
from delaykit.cli import run

MODELS = ROOT / "examples/models"
COMMANDS = {
    "analyze": (["s + 2*exp(-tau*s)", "--set", "tau=1"], lambda r: r["stability"]["unstable_roots"] == 2),
    "delay-margin": ([str(MODELS / "wiboonjaroen_1.toml")], lambda r: r["value"] == pytest.approx(0.155255229)),
    "equilibria": (["N' = N (1 - N(t - 1)/4)"], lambda r: r["values"] == [{"N": 0}, {"N": 4}] and r["complete"]),
    "routh": (["1 3 30 30 200"], lambda r: r["counts"] == [0, 2, 2]),
    "roots": (
        ["s + exp(-s)", "--region", "-3", "1", "0", "9", "--digits", "30"],
        lambda r: r["precise"][0][0].startswith("-0.31813150520476413531"),
    ),
    "conditions": (["s + a + b*exp(-tau*s)", "--assume", "a > 0"], lambda r: "acos(-a/b)" in r["margin"]),
    "range": (["s + k + exp(-0.5*s)", "k"], lambda r: r["intervals"] == [[-1, "inf"]]),
    "hopf": (["x' = -tanh(x(t - tau))", "tau"], lambda r: r["supercritical"] and r["frequency"] == 1),
    "boundary": (
        ["s + k*exp(-tau*s)", "k=0.5:3", "tau=0:2"],
        lambda r: np.prod(r["curves"][0]["points"][0]) == pytest.approx(np.pi / 2),
    ),
    "chart": (["s + k*exp(-tau*s)", "k=1:2:2", "tau=0.5:1:2"], lambda r: r["unstable_roots"] == [[0, 0], [0, 2]]),
    "loop": (["2*exp(-s)/(5*s + 1)"], lambda r: r["gain_range"][1] == pytest.approx(4.251212494)),
    "impulse": (["exp(-s)/s^2", "--until", "4"], lambda r: r["y"][-1] == pytest.approx(3)),
    "simulate": (["2*exp(-s)/s", "--close", "--until", "4"], lambda r: r["y"][-1] == pytest.approx(-2 / 3)),
    "derive": (["s + exp(-tau*s)"], lambda r: r"\begin{document}" in r["latex"]),
    "design": (["s + k*exp(-s)", "--method", "stabilize", "--free", "k=0:2"], lambda r: r["abscissa"] < -0.99),
}


def refuse(constant):
    raise AssertionError(f"{constant} is not strict JSON")


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_prints_json_text_and_help(command, capsys, tmp_path):
    arguments, check = COMMANDS[command]
    plot = [] if command in ("routh", "conditions", "equilibria") else ["--plot", str(tmp_path / "plot.png")]
    assert run([command, *arguments, "--json", *plot]) == 0
    output = capsys.readouterr()
    assert check(json.loads(output.out, parse_constant=refuse))
    assert (output.err, (tmp_path / "plot.png").exists()) == ("", bool(plot))
    assert run([command, *arguments]) == 0
    assert capsys.readouterr().out
    assert run([command, "--help"]) == 0
    assert f"delaykit {command} " in capsys.readouterr().out.partition("Example")[2]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["delay-margin", "s + * 2"], "position 5"),
        (["delay-margin", "s + k*exp(-tau*s)"], "--set k="),
        (["delay-margin", "s + exp(-tau*s)", "--set", "tau"], "name=value"),
        (["delay-margin", "s + exp(-tau*s)", "--up-to", "nan"], "NaN"),
        (["delay-margin", "s + exp(-tau*s)", "--output", "missing/folder.json"], "cannot be written"),
        (["delay-margin", "missing.toml"], "no such file"),
        (["analyze", "s + 9^9^9"], "digits"),
        (["analyze", "s + s^2*exp(-s)"], "advanced"),
        (["analyze", "s + \x1b[31m"], r"\x1b"),
        (["roots", "s", "--digits", "many"], "--digits"),
        (["roots"], "MODEL"),
        (["chart", "s + a + b", "a=0", "b=0:1:3"], "low:high:points"),
        (["design", "1/s", "--method", "nyquist", "--delay", "1"], "needs --ms"),
        (["rots", "s"], "rots"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(arguments, words, capsys):
    assert run(arguments) == 2
    output = capsys.readouterr()
    assert (output.out, output.err.count("\n")) == ("", 1)
    assert words in output.err


@pytest.mark.parametrize(
    "options",
    [
        ["--method", "place", "--poles=-1+1i,-1-1i,-2,-3"],
        ["--method", "lmi-pid", "--delay", "0.1", "--decay", "0.1", "--integrate", "0"],
        ["--method", "delayed-feedback", "--poles=-1,-1,-2,-2", "--position-only", "--h", "0.01"],
    ],
)
def test_a_design_is_saved_as_a_model(options, tmp_path, capsys):
    saved = tmp_path / "loop.toml"
    assert (
        run(
            [
                "design",
                str(MODELS / "gontijo_2.toml"),
                *options,
                "--json",
                "-o",
                str(saved),
                "--plot",
                str(tmp_path / "p.svg"),
            ]
        )
        == 0
    )
    assert dk.roots(dk.load(saved)).abscissa == pytest.approx(json.loads(capsys.readouterr().out)["abscissa"])


def test_simulate_reads_samples_from_a_file_and_keeps_it(tmp_path, capsys):
    file = tmp_path / "u.csv"
    file.write_text("u,t\n0,0\n1,1\n1,2\n")
    arguments = ["simulate", "1/s", "--close", "--until", "2", "--input", str(file)]
    assert run([*arguments, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["y"][-1] == pytest.approx(0.767455842)
    assert run([*arguments, "--output", str(file)]) == 2
    assert file.read_text().startswith("u,t")


def test_simulate_takes_a_history_by_name_and_names_its_columns(capsys):
    assert run(["simulate", "x' = -x*y; y' = 0", "--until", "1", "--history", "x=2*exp(t), y=1e0"]) == 0
    heading, *_, last = capsys.readouterr().out.split()
    assert heading == "t,x,y"
    assert float(last.split(",")[1]) == pytest.approx(0.735758882)


def test_simulate_writes_csv(tmp_path):
    assert run(["simulate", "1/(s + 1)", "--until", "2", "--output", str(tmp_path / "step.csv")]) == 0
    table = np.genfromtxt(tmp_path / "step.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["y"], 1 - np.exp(-table["t"]), atol=1e-10)


def test_names_stay_text_in_plots_and_on_the_terminal(tmp_path, capsys):
    model = "s + `$\\oops{$`*exp(-`\x1b[2J`*s)"
    assert run(["chart", model, "$\\oops{$=0.1:2:5", "\x1b[2J=0:2:5", "--plot", str(tmp_path / "chart.png")]) == 0
    assert "\x1b" not in capsys.readouterr().out


def test_importing_loads_no_heavy_library():
    script = (
        "import sys, delaykit; print([m for m in ('cvxpy', 'matplotlib', 'scipy.linalg', 'typer') if m in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_close_makes_a_loop_of_a_transfer_function(capsys):
    assert run(["range", "K*exp(-s)/s", "K", "--close", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["intervals"] == [pytest.approx([0, 1.5707963268])]
