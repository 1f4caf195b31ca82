"""Wood and Berry's distillation column under two PI loops. Times are in minutes.

Usage: python wood_berry.py [FOLDER]
"""

from folders import output_folder

import delaykit as dk

output = output_folder()
column = dk.TransferFunction("""
    [12.8*exp(-s)/(16.7*s + 1),   -18.9*exp(-3*s)/(21*s + 1)
     6.6*exp(-7*s)/(10.9*s + 1),  -19.4*exp(-3*s)/(14.4*s + 1)]
""")
controller = dk.PID(kp=[[0.375, 0], [0, -0.075]], ki=[[0.045, 0], [0, -0.003]], delay="tau")
closed = dk.feedback(column, controller).with_values(tau=0)

margins = dk.margins(closed)
print(margins, dk.delay_margin(closed, delay="tau"), sep="\n\n")
dk.save_plot(margins, output / "wood_berry_nyquist.png")
for channel in range(2):
    dk.save_plot(dk.step(closed, 200, channel=channel), output / f"wood_berry_step_{channel + 1}.png")
