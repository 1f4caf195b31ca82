"""Agents that agree on a value over delayed links: x' = -L x(t - tau), with the Laplacian L of a ring.

Usage: python consensus.py [FOLDER]
"""

import numpy as np
from folders import output_folder

import delaykit as dk

output = output_folder()
neighbours = np.roll(np.eye(6), 1, axis=0) + np.roll(np.eye(6), -1, axis=0)
L = np.diag(neighbours.sum(axis=1)) - neighbours

# Any common value is at rest, so one root sits at 0. The agents agree if all the others are stable.
network = dk.deflate(dk.DelaySystem([0, -L], delays=[0, "tau"]))
margin = dk.delay_margin(network)
print(margin)
print(f"pi / (2 lambda_max) = {np.pi / (2 * np.linalg.eigvalsh(L).max()):.9g}")

response = dk.simulate(network.subs(tau=0.8 * margin.value), 10, history=[3, -1, 4, 1, -5, 4])
dk.save_plot(response, output / "consensus.png")
