"""A first course's exercise: when is x'(t) = -a x(t) - b x(t - tau) stable? With the working, as LaTeX.

Usage: python homework.py [FOLDER]
"""

from folders import output_folder

import delaykit as dk

output = output_folder()
equation = dk.Equations("x'(t) = -a x(t) - b x(t - tau)")
print(dk.stability_conditions(equation))

margin = dk.delay_margin(equation.with_values(a=1, b=2))
print(margin)
dk.derivation(margin).save(output / "homework.tex")
dk.save_plot(dk.simulate(equation.subs(a=1, b=2, tau=1.1), 30, history=1), output / "homework.png")
