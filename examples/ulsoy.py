"""Tables 1 to 7 of Ulsoy (2015), each computed value beside the paper's in brackets.

Usage: python ulsoy.py [FOLDER]
"""

import math
import warnings

import numpy as np
from folders import output_folder

import delaykit as dk

# The paper's own derivative gains are fragile, which is why it replaces the derivative by a delay.
warnings.simplefilter("ignore", dk.DelayKitWarning)
design = dk.design.delayed_feedback
scalar = dk.DelaySystem(A=-0.05, B=1)
one_mass = dk.SecondOrder(1, 0.1, 1, 1)
two_masses = dk.SecondOrder(np.eye(2), [[0.2, -0.1], [-0.1, 0.1]], [[2, -1], [-1, 1]], [1, 0])


def poles(result: dk.design.DelayedFeedback) -> str:
    values = dk.roots(result.closed_loop, right_of=-5).values
    return ", ".join(
        f"{root.real:.5f}" + f" +- {root.imag:.5f}j" * bool(root.imag) for root in values if root.imag >= 0
    )


print("Tables 1 and 2: gains and sensitivities for h = 0.1")
for g, printed in {
    0: (1.95, 1, -1.95, 1.95, 0),
    1: (3.95, 0.5, -0.975, 13.95, -10),
    5: (11.95, 0.1667, -0.325, 61.95, -50),
    10: (21.95, 0.0909, -0.1773, 121.95, -100),
}.items():
    result = design(scalar, [-2], g, h=0.1)
    gains = (part.kp.numeric() for part in result.controller.parts)
    ours = zip(
        ("f", "Sa", "Sb", "kp", "kd"),
        (result.F, result.sensitivity.A, result.sensitivity.B, *gains),
        printed,
        strict=True,
    )
    print(f"  g = {g:<3}", *(f"{name} = {value.item():.5g} [{paper}] " for name, value, paper in ours))

print("\nTable 3: the rightmost root for h = 0.01, 0.05 and 0.1")
for g, printed in {
    0: (-2, -2, -2),
    1: (-1.99, -1.9508, -1.9034),
    5: (-1.9835, -1.9206, -1.8484),
    10: (-1.982, -1.914, -1.8368),
}.items():
    ours = (design(scalar, [-2], g, h=h).abscissa for h in (0.01, 0.05, 0.1))
    print(f"  g = {g:<3}", *(f"{value:.4f} [{paper}] " for value, paper in zip(ours, printed, strict=True)))

print("\nTable 4: the phase margin for h = 0.005, 0.01, 0.05 and 0.1")
TABLE_4 = {
    0: (91.5, 91.5, 91.5, 91.5),
    0.5: (120.8, 120.8, 120.6, 120.0),
    0.75: (139.1, 139.1, 138.0, 133.5),
    1: (163.5, 156.8, 131.1, 115.3),
    1.25: (113.8, 112.4, 103.3, 95.3),
    5: (31.7, 32.1, 35.3, 39.3),
    10: (17.6, 18.5, 26.2, 35.7),
}
for g, printed in TABLE_4.items():
    ours = (abs(design(scalar, [-2], g, h=h).margins.phase_margin) for h in (0.005, 0.01, 0.05, 0.1))
    print(f"  g = {g:<5}", *(f"{value:.1f} [{paper}] " for value, paper in zip(ours, printed, strict=True)))

print("\nTable 5: position feedback alone. The paper's poles are wrong, for the true ones are real")
for h, gain, phase in (
    (1e-4, 82, 81),
    (5e-4, 68.1, 81),
    (1e-3, 62, 80.9),
    (5e-3, 48.1, 80.5),
    (0.01, 42, 79.9),
    (0.05, 27.9, 75.3),
    (0.1, 21.7, 69.4),
):
    result = design(one_mass, [-2, -2], h=h, position_only=True)
    decibels = 20 * math.log10(result.margins.gain_margin)
    print(
        f"  h = {h:<7} GM {decibels:.1f} dB [{gain}]  PM "
        f"{result.margins.phase_margin:.1f} [{phase}]  poles {poles(result)}"
    )

print("\nTable 6: one mass")
for h, phase, printed in (
    (0.005, 157, "-1.99 +- 0.10j"),
    (0.01, 148, "-1.99 +- 0.14j"),
    (0.05, 115, "-1.93 +- 0.30j"),
    (0.1, 98, "-1.86 +- 0.41j"),
):
    result = design(one_mass, [-2, -2], [0, 1], h=h)
    print(f"  h = {h:<7} PM {result.margins.phase_margin:.1f} [{phase}]  poles {poles(result)} [{printed}]")

print("\nTable 7: two masses")
TABLE_7 = {
    0.001: (164, "-1.92 +- 0.16j, -2.57 +- 0.30j"),
    0.005: (146, "-1.85 +- 0.22j, -2.62 +- 0.52j"),
    0.01: (134, "-1.79 +- 0.26j, -2.64 +- 0.68j"),
    0.05: (95.1, "-1.63 +- 0.34j, -2.58 +- 1.20j"),
    0.1: (80, "-1.54 +- 0.38j, -2.43 +- 1.49j"),
}
for h, (phase, printed) in TABLE_7.items():
    result = design(two_masses, [-2, -2, -2.5, -2.5], [0, 0, 1, 0], h=h)
    print(f"  h = {h:<7} PM {result.margins.phase_margin:.1f} [{phase}]  poles {poles(result)} [{printed}]")

comparison = result.compare(until=6, history=[0, 1, 0, 0])
print(f"\n{comparison}")
output = output_folder()
dk.save_plot(comparison, output / "ulsoy_responses.png")
dk.save_plot(result.margins, output / "ulsoy_bode.png", kind="bode")
