"""Case 3 of Zhang et al. (2020): a stability chart over two delays.

Usage: python zhang_chart.py [FOLDER]
"""

import numpy as np
from folders import MODELS, output_folder

import delaykit as dk

delays = np.linspace(0, 3, 61)
chart = dk.stability_chart(dk.load(MODELS / "zhang.toml"), {"tau1": delays, "tau2": delays})
print(chart)
dk.save_plot(chart, output_folder() / "zhang_chart.png")
