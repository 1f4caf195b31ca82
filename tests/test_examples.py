import subprocess
import sys

import matplotlib.image
import pytest
from support import ROOT

# What each script prints, from the papers as corrected in docs/papers.md.
PRINTS = {
    "consensus": "0.392699",
    "dantas": "Ms",
    "dead_time": "stable",
    "filter": "0.04260187",
    "gontijo": "end at [1.",
    "homework": "tau = 1.20919958",
    "load_frequency": "0.7273467",
    "onset": "supercritical",
    "oscillator": "acos",
    "population": "pi/3",
    "turning_measured": "free of chatter below b = 0.6",
    "turning": "every speed below 0.412 mm",
    "two_delays": "(1.45, 3.75): True",
    "ulsoy": "-1.377",
    "wiboonjaroen": "74.7147 ms",
    "wiboonjaroen_responses": "delay 0.1553",
    "wood_berry": "tau = 2.78369",
    "zhang_chart": "917 of 3721",
    "zhang_roots": "0.2822",
}
QUICK = {"consensus", "homework", "population", "wiboonjaroen", "wood_berry", "zhang_chart"}
NAMES = sorted({path.stem for path in (ROOT / "examples").glob("*.py")} - {"folders"})


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * (name not in QUICK)) for name in NAMES])
def test_an_example_prints_its_results_and_draws_them(name, tmp_path):
    command = [sys.executable, ROOT / "examples" / f"{name}.py", tmp_path]
    assert PRINTS[name] in subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    images = [matplotlib.image.imread(path) for path in tmp_path.glob("*.png")]
    assert images
    assert all(image[..., :3].std() > 0.03 for image in images)
