"""Chatter lobes of a lathe from a hammer test alone. The test is made up here: two modes, and some noise.

Usage: python turning_measured.py [FOLDER]
"""

import numpy as np
from folders import output_folder

import delaykit as dk

hertz = np.arange(5, 2000, 1.0)
modes = [(2.0e7, 480, 0.03), (4.5e7, 820, 0.02)]  # N/m, Hz, damping ratio
clean = sum(1 / (k * (1 - (hertz / f) ** 2 + 2j * zeta * hertz / f)) for k, f, zeta in modes)
noise = np.random.default_rng(1).normal(scale=0.002, size=(len(hertz), 2)) @ [1, 1j]
tool = dk.Receptance(hertz, clean * (1 + noise), unit="Hz")

# The force follows the chip's thickness: 2000 N/mm^2 times the width b in mm, at N revolutions a minute.
cut = dk.feedback(tool, "2e6*b*(1 - exp(-60/N*s))")

chart = dk.stability_chart(cut, {"N": np.linspace(4000, 16000, 25), "b": np.linspace(0, 4, 17)})
print(chart)
print(f"Every speed is free of chatter below b = {min(lobe[:, 1].min() for lobe in chart.boundaries):.2f} mm")
print(dk.parameter_range(cut.subs(N=10000), "b", within=(0, 4)))
dk.save_plot(chart, output_folder() / "turning_measured.png")
