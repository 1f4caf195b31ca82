"""How Hutchinson's population begins to cycle: the amplitude as a formula, and against a simulation.

Usage: python onset.py [FOLDER]
"""

import numpy as np
from folders import output_folder

import delaykit as dk

output = output_folder()
growth = dk.Equations("N' = r N (1 - N(t - tau)/K)", equilibrium={"N": "K"})
print(formula := dk.hopf(growth, "tau"))
dk.derivation(formula).save(output / "onset.tex")

herd = growth.with_values(r=1, K=100)
onset, beyond = dk.hopf(herd, "tau"), 0.02
dk.save_plot(onset, output / "onset.png")

predicted = onset.amplitudes["N"] * beyond**0.5
response = dk.simulate(herd.with_values(tau=onset.value + beyond), 300, history=100 + predicted)
print(f"amplitude: {predicted:.1f} predicted, {np.ptp(response(np.linspace(290, 300, 500))) / 2:.1f} simulated")
