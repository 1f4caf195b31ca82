"""How much delay the PI control of a power system's frequency bears, and how much with a reserve.

Usage: python load_frequency.py [FOLDER]
"""

from folders import output_folder

import delaykit as dk

area = dk.TransferFunction("21*exp(-tau*s)/((10*s + 1)*(0.3*s + 1)*(0.1*s + 1) + 20)")
reserves = {
    "no reserve": {},
    "gain margin 2": {"gain_margin": 2},
    "30 degrees": {"phase_margin": 30},
    "decay 0.05": {"decay": 0.05},
}

print("  kp    ki", *(f"{title:>14}" for title in reserves))
for kp, ki in [(0.2, 0.2), (0.2, 0.4), (0.4, 0.2), (0.4, 0.4)]:
    loop = dk.feedback(area, dk.PID(kp, ki))
    print(f"{kp:4}  {ki:4}", *(f"{dk.delay_margin(loop, **reserve).value:14.7f}" for reserve in reserves.values()))

both = dk.delay_margin(loop, gain_margin=2, phase_margin=30)
print(f"\n{both}")
dk.save_plot(both, output_folder() / "load_frequency.png")
