"""The delayed oscillator x'' + c x' + x = -k x(t - tau): its margin as a formula, and its chart.

Usage: python oscillator.py [FOLDER]
"""

import numpy as np
from folders import output_folder

import delaykit as dk

output = output_folder()
oscillator = dk.QuasiPolynomial("s^2 + c*s + 1 + k*exp(-tau*s)")

conditions = dk.stability_conditions(oscillator, assume="c > 0, k > 0")
print(conditions)
dk.derivation(conditions).save(output / "oscillator.tex")
print("\nMargins for k = 0.2, 0.5, 1 at c = 0.1:", dk.lambdify(conditions.margin)(c=0.1, k=[0.2, 0.5, 1]))

chart = dk.stability_chart(oscillator.subs(c=0.1), {"tau": np.linspace(0, 20, 301), "k": np.linspace(-1.2, 1.2, 200)})
print(f"\n{chart}")
dk.save_plot(chart, output / "oscillator_chart.png")
