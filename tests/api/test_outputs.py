import json

import numpy as np
import openpyxl
import pytest

from delaykit.cli import run

STEP = ["simulate", "1/(s + 1)", "--until", "2"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def refusal(arguments, folder, capsys):
    """The message of a command that must fail and leave every file as it was."""

    def files():
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    before = files()
    assert run(arguments) == 2
    assert files() == before
    output = capsys.readouterr()
    assert (output.out, output.err.count("\n")) == ("", 1)
    return output.err


@pytest.mark.parametrize(
    "command",
    [
        ["analyze"],
        ["delay-margin"],
        ["routh"],
        ["derive"],
        ["roots"],
        ["conditions"],
        ["range", "k"],
        ["chart", "k=0:1:2", "tau=0:1:2"],
        ["loop"],
        ["simulate"],
        ["design", "--method", "stabilize", "--free", "k=0:2"],
    ],
    ids=lambda command: command[0],
)
@pytest.mark.parametrize("name", ["m.json", "m.toml"])
def test_no_command_overwrites_its_model(command, name, folder, capsys):
    (folder / name).write_text('{"characteristic": "s + k*exp(-tau*s)"}')
    assert "would overwrite" in refusal([command[0], name, *command[1:], "-o", name], folder, capsys)


@pytest.mark.parametrize("name", ["rig/a.csv", "rig/../rig/a.csv", "soft.csv", "hard.csv", "linked/a.csv"])
def test_a_file_that_the_model_names_is_spared_under_any_name(name, folder, capsys):
    (folder / "rig").mkdir()
    (folder / "rig/a.csv").write_text("0,1\n-2,-3\n")
    (folder / "rig/m.toml").write_text('[plant]\nA = ["a.csv"]\n')
    (folder / "soft.csv").symlink_to("rig/a.csv")
    (folder / "hard.csv").hardlink_to("rig/a.csv")
    (folder / "linked").symlink_to("rig")
    assert "overwrite rig/a.csv" in refusal(["roots", "rig/m.toml", "-o", name], folder, capsys)


@pytest.mark.parametrize("option", ["--plot", "--bode"])
def test_a_plot_spares_the_model(option, folder, capsys):
    (folder / "m.toml").write_text('loop = "exp(-s)/s"')
    (folder / "p.png").symlink_to("m.toml")
    assert f"{option} would overwrite" in refusal(["loop", "m.toml", option, "p.png"], folder, capsys)


def test_two_outputs_do_not_share_a_file(folder, capsys):
    assert "both" in refusal(["loop", "1/s", "--plot", "a.png", "--bode", str(folder / "a.png")], folder, capsys)
    assert "both" in refusal(["routh", "1 2 3", "--plot", "a.pdf", "-o", "a.pdf"], folder, capsys)


@pytest.mark.parametrize("name", ["r.xls", "r.MAT", "r.npz", "r.png", "r.docx", "r.html", "r.toml", "r.csv.gz"])
def test_text_is_not_saved_under_the_suffix_of_another_format(name, folder, capsys):
    assert "writes no" in refusal([*STEP, "-o", name], folder, capsys)


@pytest.mark.parametrize("command", ["delay-margin", "derive"])
def test_only_a_table_is_saved_as_a_workbook(command, folder, capsys):
    assert "not a table" in refusal([command, "s + exp(-tau*s)", "-o", "r.xlsx"], folder, capsys)


@pytest.mark.parametrize("name", ["r.txt", "r.log", "result", "gain_0.5"])
def test_any_other_name_gets_the_printed_text_and_replaces_an_earlier_result(name, folder, capsys):
    (folder / name).write_text("earlier")
    assert run(["roots", "s + 1", "-o", name]) == 0
    assert (folder / name).read_text() == capsys.readouterr().out


def test_the_suffix_decides_whatever_is_printed(folder):
    assert run([*STEP, "--json", "-o", "r.xlsx"]) == 0
    headers, *rows = openpyxl.load_workbook("r.xlsx").active.values
    columns = dict(zip(headers, np.transpose(rows), strict=True))
    np.testing.assert_allclose(columns["y"], 1 - np.exp(-columns["t"]), atol=1e-10)
    assert run(["derive", "s + exp(-tau*s)", "-o", "r.json"]) == 0
    assert r"\begin{document}" in json.loads((folder / "r.json").read_text())["latex"]


def test_derive_takes_the_direct_method_and_a_figure(tmp_path):
    assert run(["derive", "s + exp(-tau*s)", "--method", "direct", "--figure", "-o", str(tmp_path / "m.md")]) == 0
    assert all(part in (tmp_path / "m.md").read_text() for part in ("Square both", "(m-figure.png)"))
    assert (tmp_path / "m-figure.png").exists()


@pytest.mark.parametrize("options", [[], ["-o", "m.json"], ["-o", "m.tex", "--plot", "m-figure.pdf"]])
def test_a_figure_needs_a_derivation_and_a_file_of_its_own(options, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert run(["delay-margin", "s + exp(-tau*s)", "--figure", *options]) != 0
    assert "--figure" in capsys.readouterr().err
