"""Examples 6 and 7 of Wiboonjaroen and Sujitjorn (2012): the paper's filter conditions beside the true range.

Usage: python filter.py [FOLDER]
"""

from folders import MODELS, output_folder

import delaykit as dk

output = output_folder()
for number, file, delay, frozen, printed in ((6, 5, 0.0931, 0.0538, 0.0317), (7, 7, 0.0418, 0.0236, 0.0083)):
    result = dk.stabilizing_filter(dk.load(MODELS / f"wiboonjaroen_{file}.toml"), 0.5, delay, rekasius=frozen)
    print(f"Example {number} (the paper has 0 < Tf < {printed})\n{result}\n")

true_range = dk.parameter_range(dk.load(MODELS / "wiboonjaroen_6.toml"), "Tf", within=(0, 0.1))
dk.save_plot(true_range, output / "filter_range.png")
dk.derivation(true_range).save(output / "filter_range.tex")
