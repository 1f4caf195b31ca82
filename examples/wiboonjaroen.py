"""The seven examples of Wiboonjaroen and Sujitjorn (2012): margins, windows, plots and derivations.

Usage: python wiboonjaroen.py [FOLDER]
"""

import shutil

from folders import MODELS, output_folder

import delaykit as dk

PRINTED = {1: "155", 2: "78.6", 3: "93.1", 4: "155", 5: "93.1", 6: "below 93.1", 7: "41.8"}

output = output_folder()
kinds = ["tex", "md"] + ["pdf"] * bool(shutil.which("pdflatex"))
for number, printed in PRINTED.items():
    name = f"wiboonjaroen_{number}"
    result = dk.delay_margin(dk.load(MODELS / f"{name}.toml"), method="pencil" if number == 7 else "routh")
    print(f"Example {number}: {1000 * result.value:.4f} ms (the paper has {printed} ms)\n{result}\n")
    dk.save_plot(result, output / f"{name}.png")
    for kind in kinds:
        dk.derivation(result).save(output / f"{name}.{kind}")

print(f"Plots and derivations ({', '.join(kinds)}) are in {output}/")
if "pdf" not in kinds:
    print("Install TeX (pdflatex) to get the derivations as PDF too.")
