"""Stability lobes of a lathe: the depth of cut that is free of chatter, against the spindle speed.

The tool is one mode, in SI units. The chip's thickness is the difference between this turn and the last, so the
delay is one revolution, 60/N seconds at N rpm.

Usage: python turning.py [FOLDER]
"""

import matplotlib.pyplot as plt
import numpy as np
from folders import output_folder

import delaykit as dk

mass, damping, stiffness, cutting = 2.5, 300, 1e7, 1.5e9  # kg, N s/m, N/m, N/m^2
lathe = dk.Equations("m x'' + c x' + k x = Kf (w/1000) (x(t - 60/N) - x)")  # the depth w is in mm
lathe = lathe.subs(m=mass, c=damping, k=stiffness, Kf=cutting)
chart = dk.stability_chart(lathe, {"N": np.linspace(2000, 12000, 9), "w": np.linspace(0, 4, 9)})

zeta = damping / (2 * np.sqrt(stiffness * mass))
chatter = np.vstack([curve.points for curve in chart.curves.curves if curve.kind == "pair"])
print(f"Free of chatter at every speed below {chatter[:, 1].min():.3f} mm")
print(f"2 k zeta (1 + zeta)/Kf is {1000 * 2 * stiffness * zeta * (1 + zeta) / cutting:.3f} mm")
speed, depth = max(chart.regions[0].polygon.exterior.coords, key=lambda point: point[1])
print(f"The deepest stable cut is {depth:.2f} mm, at {speed:.0f} rpm")

ax = dk.plot(chart)
ax.set(xlabel="spindle speed $N$ (rpm)", ylabel="depth of cut $w$ (mm)", title="Stability lobes")
plt.savefig(output_folder() / "turning.png", dpi=150)
