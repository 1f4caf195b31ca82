"""The three examples of Dantas, Dórea and Araújo (2020): direct placement, then design for a sensitivity peak.

Usage: python dantas.py [FOLDER]
"""

import warnings

import numpy as np
from folders import output_folder

import delaykit as dk

beside = np.eye(10, k=1) + np.eye(10, k=-1)
stiffness = [[1500, -500, 0], [-500, 600, -100], [0, -100, 100]]
EXAMPLES = {
    1: (dk.SecondOrder(1, 0.01, 5, 1), 0.1, 1.66),
    2: (dk.SecondOrder(10 * np.eye(3), np.diag([5, 2.5, 0.5]), stiffness, [1, 0, 0]), 0.7, 2),
    3: (dk.SecondOrder(np.eye(10), 0.5 * np.eye(10) - 0.2 * beside, 2 * np.eye(10) - beside, np.eye(10, 1)), 0.5, 1.66),
}
PLACED = {1: [-1, -47], 2: [-0.2 + 2.5j, -0.2 - 2.5j, -0.4 + 6j, -0.4 - 6j, -0.6 + 10j, -0.6 - 10j]}

output = output_folder()
for number, (plant, delay, ms) in EXAMPLES.items():
    print(f"Example {number}: the open loop has the abscissa {dk.roots(plant).abscissa:.4f}")
    if number in PLACED:
        with warnings.catch_warnings(action="ignore", category=dk.DelayKitWarning):
            direct = dk.design.place(plant, PLACED[number], delay=delay)
        print(f"  direct placement: abscissa {direct.abscissa:+.4f}. {direct.note}")
        dk.save_plot(direct, output / f"dantas_{number}_placed.png")
    for objective in ("tangent", "decay"):
        design = dk.design.nyquist(plant, delay, ms, objective)
        print(
            f"  {objective}: abscissa {design.abscissa:+.4f}, Ms "
            f"{design.ms:.4f}, gain margin {design.margins.gain_margin:.3f}"
        )
        dk.save_plot(design, output / f"dantas_{number}_{objective}.png")
    response = dk.simulate(design.closed_loop, -10 / design.abscissa, history=np.eye(2 * plant.outputs)[0])
    dk.save_plot(response, output / f"dantas_{number}_response.png")
