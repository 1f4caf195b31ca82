import shutil
import subprocess

import numpy as np
import pytest
import sympy
from support import ROOT, cases

import delaykit as dk

needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
HOSTILE = ["50%", r"\input{secret}", "a_b_c", "$x$", "größe", "^^5cend", "a&b#", "}{", "<b>", "速度"]


def compiled_log(derivation, folder):
    derivation.save(folder / "page.tex")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
    assert run.returncode == 0, run.stdout[-1500:]
    return run.stdout


def dense(states):
    return dk.DelaySystem(A=np.random.default_rng(states).normal(size=(2, states, states)), delays=[0, "tau"])


@needs_tex
@pytest.mark.parametrize("case", cases("delay_margin"))
def test_every_case_compiles_within_the_margins(case, tmp_path):
    assert "Overfull" not in compiled_log(dk.derivation(dk.delay_margin(case["model"])), tmp_path)


@needs_tex
@pytest.mark.parametrize(
    "result",
    [
        lambda: dk.delay_margin(dk.load(ROOT / "examples/models/wiboonjaroen_7.toml"), method="routh"),
        lambda: dk.delay_margin(dk.load(ROOT / "examples/models/wiboonjaroen_7.toml"), method="pencil"),
        lambda: dk.delay_margin(dk.load(ROOT / "examples/models/wiboonjaroen_6.toml"), method="pencil"),
        lambda: dk.delay_margin(dense(3), method="pencil"),
        lambda: dk.delay_margin(dense(5)),
        lambda: dk.delay_margin(dense(7)),
        lambda: dk.delay_margin(dense(12), method="numeric"),
        lambda: dk.delay_margin(dk.feedback(dk.SecondOrder(1, 0.1, 4, 1), dk.PID(1, 0.1, 1, delay="h"))),
        lambda: dk.routh([1, 1, 12, 22, 39, 59, 48, 38, 20]),
        lambda: dk.routh(["a", "b", "c_1", "d", "K_p", "tau1", "omega_n"]),
        lambda: dk.routh([1, *map(sympy.Symbol, HOSTILE[:5])]),
        lambda: dk.routh([1, *map(sympy.Symbol, HOSTILE[5:])]),
    ],
)
def test_large_and_awkward_derivations_compile_within_the_margins(result, tmp_path):
    assert "Overfull" not in compiled_log(dk.derivation(result()), tmp_path)


def test_a_name_is_never_a_command():
    text = dk.derivation(dk.routh([1, "K_p", "tau1", *map(sympy.Symbol, HOSTILE[:2])])).latex
    assert all(part in text for part in ("K_{p}", r"\tau_{1}", r"50\%"))
    assert r"\input" not in text


def test_the_working_reaches_the_papers_numbers():
    derivation = dk.derivation(dk.delay_margin("s^2 + 4.6985 + (8*s + 15.3)*exp(-tau*s)"))
    for form in (derivation.latex, derivation.markdown):
        assert all(part in form for part in ("Routh array", "0.092185", "8.728119", "1.023", "0.155255229"))
    assert "documentclass" not in derivation.fragment


@needs_tex
def test_a_pdf_is_saved(tmp_path):
    dk.derivation("s + exp(-tau*s)").save(tmp_path / "margin.pdf")
    assert [file.read_bytes()[:4] for file in tmp_path.iterdir()] == [b"%PDF"]


def test_a_pdf_without_tex_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(dk.InputError, match="pdflatex"):
        dk.derivation("s + exp(-tau*s)").save(tmp_path / "margin.pdf")
