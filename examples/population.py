"""Hutchinson's population, whose growth feels the crowding of tau ago: it settles if r tau < pi/2, and else cycles.

Usage: python population.py [FOLDER]
"""

from folders import output_folder

import delaykit as dk

output = output_folder()
growth = dk.Equations("dN/dt = r N (1 - N(t - tau)/K)")
print("equilibria:", growth.equilibria)
print("near K:    ", growth.linearize({"N": "K"}))

crowded = growth.at({"N": "K"}).with_values(r=1.5, K=100)
margin = dk.delay_margin(crowded)
print(margin)

# Past the margin the linearisation grows without bound, but the population itself settles on a cycle.
response = dk.simulate(crowded.with_values(tau=1.2 * margin.value), 40, history=20)
dk.save_plot(response, output / "population.png")
