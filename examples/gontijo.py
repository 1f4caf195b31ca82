"""The three examples of Gontijo, Souza and Araújo: PID by LMI, tracking a set point under a random delay.

Usage: python gontijo.py [FOLDER]
"""

import numpy as np
from folders import MODELS, output_folder
from scipy.interpolate import PchipInterpolator

import delaykit as dk

# The delay, the paper's decay rate and alpha, and the coordinates that get integral action.
SETTINGS = {1: (0.1, 0.2, 0.3, [0]), 2: (0.3, 0.2, 0.8, [0]), 3: (0.5, 0.1, 0.8, [0, 2])}
UNTIL = 30

output, generator = output_folder(), np.random.default_rng(0)
for number, (delay, decay, alpha, integrate) in SETTINGS.items():
    plant = dk.load(MODELS / f"gontijo_{number}.toml")
    design = dk.design.lmi_pid(plant, delay, delay / 2, decay, integrate, alpha)
    print(f"Example {number}\n{design}")

    knots = np.linspace(0, UNTIL, 61)
    wandering = PchipInterpolator(knots, generator.uniform(delay / 2, 3 * delay / 2, len(knots)))
    set_point = np.isin(range(plant.outputs), integrate) * 1.0
    response = dk.simulate(design.with_delay(wandering), UNTIL, input=set_point, tolerance=1e-6)
    print(f"  The integrated coordinates end at {response(UNTIL)[integrate].round(3)}\n")
    dk.save_plot(response, output / f"gontijo_{number}.png")

fastest = dk.design.lmi_pid(dk.load(MODELS / "gontijo_2.toml"), 0.3, 0.15, integrate=[0])
print(f"A search certifies the decay rate {fastest.decay:.3f} for example 2, where the paper settles for 0.2.")
dk.save_plot(fastest, output / "gontijo_roots.png")
