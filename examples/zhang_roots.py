"""Cases 1, 2 and 4 of Zhang et al. (2020): the verdict and the roots, from matrices and from H(s) alone.

Usage: python zhang_roots.py [FOLDER]
"""

import numpy as np
from folders import MODELS, output_folder

import delaykit as dk

output = output_folder()
model = dk.load(MODELS / "zhang.toml")
weak = dk.PID(kp=5 * np.eye(2, 3), delay=1) + dk.PID(kd=2 * np.eye(2, 3), delay=0.5)
cases = {1: model.subs(tau1=0.1, tau2=0.1), 2: dk.feedback(model.plant, weak), 4: model}

for number, case in cases.items():
    found = dk.roots(case, region=(-5, 5, -15, 15), method="receptance")
    print(f"Case {number}: {dk.stability(case).reason}\n{found}\n")
    dk.save_plot(found, output / f"zhang_{number}.png")

print("The rightmost root of case 4 moves with tau1 at the rate", dk.roots(model).sensitivity("tau1")[0].round(5))

M, C, K, B = model.plant.M, model.plant.C, model.plant.K, model.plant.B
measured = dk.Receptance(lambda s: np.linalg.solve(M * s**2 + C * s + K, B))
print("\nCase 4 from the receptance alone:", dk.roots(dk.feedback(measured, model.controller), right_of=-5), sep="\n")
