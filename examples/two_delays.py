"""The stable region of x' = -x - 2 x(t - tau1) - 1.5 x(t - tau2), which ends in a spike thinner than any grid.

Usage: python two_delays.py [FOLDER]
"""

import numpy as np
import shapely
from folders import output_folder

import delaykit as dk

delays = np.linspace(0, 5, 9)
chart = dk.stability_chart("x' = -x - 2 x(t - tau1) - 1.5 x(t - tau2)", {"tau1": delays, "tau2": delays})
stable = chart.stable_region
print(f"{len(chart.boundaries)} curves cut the frame into {len(chart.regions)} regions")
print(f"Stable regions: {len(stable.geoms)}, with an area of {stable.area:.2f}")
print("The spike holds (1.45, 3.75):", stable.contains(shapely.Point(1.45, 3.75)))
dk.save_plot(chart, output_folder() / "two_delays.png")
