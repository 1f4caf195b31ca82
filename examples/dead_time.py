"""A PI loop and a Smith predictor on a plant whose dead time is longer than its lag.

Usage: python dead_time.py [FOLDER]
"""

from folders import output_folder

import delaykit as dk

output = output_folder()
lag = dk.TransferFunction("1/(2*s + 1)")
plant = lag * dk.TransferFunction("exp(-3*s)")
inner = dk.PID(kp=2, ki=1)
controllers = {"pi": dk.PID(kp=0.35, ki=0.17), "smith": inner / (1 + inner * (lag - plant))}

for name, controller in controllers.items():
    margins, response = dk.margins(dk.loop(plant, controller)), dk.step(dk.feedback(plant, controller), 30)
    print(f"{margins}\n\n{response}\n")
    dk.save_plot(margins, output / f"{name}_nyquist.png")
    dk.save_plot(response, output / f"{name}_step.png")

dk.save_plot(dk.stabilizing_gains(plant), output / "pi_gains.png")
