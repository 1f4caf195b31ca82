"""Fuzz for the parsers of s and of time, and the table reader: any input gives a model, or one of our own errors."""

import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

import delaykit as dk
from delaykit.symbolic.notation.in_time import looks_like_time, read_equations, system_text
from soak import problem

BATCH = 12  # inputs to a problem, since each is quick
EXPRESSIONS = [
    "s^2 + 4.6985 + (8*s + 15.3)*exp(-tau*s)",
    "s² + (8s + 15)e^(−τs) = 0",
    r"G(s) = \frac{K e^{-\theta s}}{\tau_1 s + 1}",
    "K*exp(-0.1*s)/(s*(s + 6))",
    "1 + sqrt(a^2 + 1)*exp(-(h1 + h2)*s)/(s + log(2)) = 0",
    "`k p`*s + 1e-3*sin(pi/7)*exp(-2*s) + atan(1/m)",
]
PIECES = [
    *"s()[]{}+-*/^=<,;.`_$'jek019²⁻τ₁√−½٣ \\\n\t\x00\ud800\u202e",
    *["exp(", "log(", "sqrt(", "tan(", "pi", "tau", "99", "1e308", "1e-400", ".5", "1e", "**", "nan", "inf"],
    *[r"\frac", r"\sqrt", r"\left(", r"\cdot", "^-1", "^0.5", "^99", "/0", "(-1)", "(s-s)"],
]
EQUATIONS = [
    "x'' + c x' + k x = -p x(t - tau)",
    "dN/dt = r N (1 - N(t - τ)/K); r = 1.5",
    r"\frac{d^2x}{dt^2} + \dot{x}_1 = -\int_{t-h}^{t} e^{-a(t-s)} x(s)\,ds \\ x_1 = \tanh x^{3}(t-1)",
    "d/dt[x - c x(t - 1)] = f(x_tau) - |x|\nf(u) = max(0, u)/(1 + u^n)",
    "ẍ = -integral(r*exp(-2r)*(x(t - r) - x), r, 0, inf) + u(t - 0.5), u = -diff(x, t)",
]
TIME_PIECES = [
    *PIECES,
    *"txd|!′″ẋ∫∞Δ\u0307",
    *["(t)", "(t - 1)", "d/dt", "dt", "dx", r"\dot", r"\int", "integral(", "diff(", "min(", "xdot", "_t", "e^", "f("],
]
TABLES = [
    "0,1.5\n-2.25,-3\n",
    "Stiffness\nk1;k2\n1.500,25;-0,5\n-0,5;2,0\n",
    "% exported\nA = [0 1; -2 -3];\n",
    ",0,1\n0,1.0,2.0\n1,3.0,4.0\n",
    "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 2.5\n2 2 -0.5\n",
    "Test 7\nFrequency (Hz)\tRe\tIm\n" + "".join(f"{k}.5\t{1 / k:.3e}\t-0.0{k}\n" for k in range(1, 11)),
    "f,H\n" + "".join(f'{k},"({k}.5-0.{k}j)"\n' for k in range(1, 11)),
    "f;H1;;Note\n;Mag;Phase\nHz;dB;°\n" + "".join(f"{k},5;-{k},25;-{k}0;ok\n" for k in range(1, 11)) + "END\n",
    "# f [Hz] Re H Im H\n" + "".join(f"{k}.5 {k}e-3 -0.0{k}\n" for k in range(1, 11)),
    "# name: K\n# type: matrix\n# rows: 2\n# columns: 2\n 0 1\n -2 -3\n",
]
CELLS = [
    *",;|\"'.-+ej()[]%#01x\t \n\r\x00\ufeff",
    *["-1", "1e999", "1e-320", "1,234", "nan", "N/A", "Hz", "dB", "9" * 400],
]


def mutated(rng, samples, pieces):
    """A sample with a few slips, or pieces at random."""
    if rng.random() < 0.2:
        return "".join(pieces[k] for k in rng.integers(len(pieces), size=rng.integers(12)))
    text = samples[rng.integers(len(samples))]
    for _ in range(rng.geometric(0.5)):
        start = rng.integers(len(text) + 1)
        end = start + rng.geometric(0.4) - 1
        options = ["", pieces[rng.integers(len(pieces))], text[start:end] * rng.choice([2, 3, 300])]
        text = text[:start] + options[rng.choice(3, p=[0.25, 0.6, 0.15])] + text[end:]
    return text


@problem(share=1.5, quick=20)
def expressions(rng):
    for _ in range(BATCH):
        text = mutated(rng, EXPRESSIONS, PIECES)
        for key in ("characteristic", "loop"):
            try:
                model = dk.load({key: text})
            except dk.DelayKitError:
                continue
            assert str(model).isprintable(), repr(text)
            with suppress(dk.DelayKitError):  # and then `save` refuses it
                assert dk.load(model.document()).names == model.names, repr(text)


@problem(share=1.5, quick=8)
def equations(rng):
    for _ in range(BATCH):
        text = mutated(rng, EQUATIONS, TIME_PIECES)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", dk.DelayKitWarning)
            looks_like_time(text)
            try:
                system = read_equations(text)
            except dk.DelayKitError:
                continue
        with suppress(dk.LimitError):
            again = read_equations(system_text(system))
            assert set(again.signals) == set(system.signals), repr(text)
            for line, other in zip(system.lines, again.lines, strict=True):
                assert line == other or (line.residual - other.residual).expand() == 0, repr(text)


@problem(share=1.5, quick=20)
def tables(rng):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for _ in range(BATCH):
            data = mutated(rng, TABLES, CELLS).encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), "replace")
            path.write_bytes(data[: rng.integers(len(data) + 1)] if rng.random() < 0.1 else data)
            with suppress(dk.DelayKitError):
                assert np.isfinite(dk.load({"kp": str(path)}).kp).all(), data
            with suppress(dk.DelayKitError):
                assert np.isfinite(dk.Receptance.read(path).as_measured).all(), data
