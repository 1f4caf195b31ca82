"""Figures 1 and 2 of Wiboonjaroen and Sujitjorn (2012): responses below, at and above the delay margin.

Usage: python wiboonjaroen_responses.py [FOLDER]
"""

import numpy as np
from folders import MODELS, output_folder
from matplotlib.figure import Figure

import delaykit as dk

figure = Figure(figsize=(11, 7), layout="constrained")
for row, (number, below, above) in zip(figure.subplots(2, 3), ((1, 0.120, 0.170), (5, 0.075, 0.098)), strict=True):
    loop = dk.load(MODELS / f"wiboonjaroen_{number}.toml")
    for ax, delay in zip(row, (below, dk.delay_margin(loop).value, above), strict=True):
        response = dk.simulate(loop.subs(tau=delay), 5, history=[0.1, 0])
        dk.plot(response, ax).set_title(f"Example {number}, delay {1000 * delay:.1f} ms")
        print(f"Example {number}, delay {delay:.4f}: last peak of x1 {np.abs(response.y[0, response.t > 4]).max():.3g}")
figure.savefig(output_folder() / "wiboonjaroen_responses.png", dpi=120)
