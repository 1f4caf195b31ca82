import json

import numpy as np
import pytest
import scipy

from delaykit.cli import run

HERTZ = np.geomspace(0.001, 10, 400)
H = 2 / (1 + 2j * np.pi * HERTZ)  # crosses 1 at sqrt(3) rad/s, with a phase margin of 120 degrees
PARTS = np.c_[HERTZ, H.real, H.imag]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rig").mkdir()
    np.savetxt("rig/bare.csv", PARTS, delimiter=",")
    np.savetxt("headed.txt", PARTS, delimiter="\t", header="Frequency (Hz)\tReal\tImag", comments="")
    np.savetxt("polar.csv", np.c_[np.angle(H, deg=True), HERTZ, 20 * np.log10(abs(H))], delimiter=",")
    mobility = H * 2j * np.pi * HERTZ
    np.savetxt("mobility.dat", np.c_[HERTZ, mobility.real, mobility.imag])
    scipy.io.savemat("rig.mat", {"f": HERTZ, "H": H})
    np.save("rig/values.npy", H)
    files = {
        "rig/nested.toml": '[plant]\nReceptance = ["bare.csv"]\nUNIT = "rpm"',
        "rig/values.toml": 'receptance = "values.npy"',
        "model.txt": 'loop = "2/(s + 1)"',
        "slip.txt": '# a plant\nloop = "2/(s + 1)',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.mark.parametrize(
    "arguments",
    [
        ["headed.txt"],
        ["rig/bare.csv", "--unit", "Hz"],
        ["polar.csv", "--columns", "phase deg, frequency Hz, magnitude dB"],
        ["mobility.dat", "--unit", "hz", "--kind", "mobility"],
        ["rig.mat:H", "--frequencies", "rig.mat:f", "--unit", "Hz"],
        ["rig/nested.toml", "--unit", "Hz"],
        ["rig/values.toml", "--frequencies", "rig.mat:f", "--unit", "Hz"],
        ["model.txt"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_every_way_to_give_the_plant_has_its_margin(arguments, capsys):
    assert run(["loop", *arguments, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["phase_margins"] == [pytest.approx([3**0.5, 120], rel=1e-3)]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["rig/bare.csv"], "give --unit or --columns"),
        (["rig/bare.csv", "--unit", "furlong"], "furlong"),
        (["rig.mat"], "unit= is --unit"),
        (["missing.csv"], "no such file"),
        (["missing.toml", "--unit", "Hz"], "no such file"),
        (["slip.txt"], "not valid TOML"),
        (["1/s", "--unit", "Hz"], "--unit describes measured data"),
        (["model.txt", "--kind", "mobility"], "--kind does not apply"),
        (["headed.txt", "-o", "headed.txt"], "would overwrite"),
    ],
)
def test_refusals(arguments, words, capsys):
    assert run(["loop", *arguments]) == 2
    assert words in capsys.readouterr().err


def test_equations_are_a_model_and_take_their_equilibrium_as_an_option(capsys, tmp_path):
    growth = ["delay-margin", "N' = r N (1 - N(t - tau)/K)", "--set", "r=0.5", "--set", "K=9"]
    assert run(growth) == 2
    assert "N = 0 and N = 9" in capsys.readouterr().err
    assert run([*growth, "--equilibrium", "N=K"]) == 0
    assert "tau = 3.14159265" in capsys.readouterr().out
    file = tmp_path / "loop.toml"
    file.write_text('equations = "y\' = y (1 - y) + u(t - tau)"\ninputs = ["u"]\ncontroller = "2"\n')
    assert run(["delay-margin", str(file), "--equilibrium", "1"]) == 0
    assert "tau = 1.20919958" in capsys.readouterr().out
    assert run(["roots", "s + 1", "--equilibrium", "x=1"]) == 2
    assert "belongs to equations in time" in capsys.readouterr().err
