"""The designers, on the examples of their papers."""

from systems import ROOT
from timing import import_seconds, in_fresh_process, report, seconds

import delaykit as dk

GONTIJO = {1: (0.1, 0.2, 0.3, [0], 0.85), 2: (0.3, 0.2, 0.8, [0], 0.28), 3: (0.5, 0.1, 0.8, [0, 2], 0.22)}
DANTAS = {
    1: ("dk.SecondOrder(1, 0.01, 5, 1), 0.1, 1.66", -5.5),
    2: ("dk.SecondOrder(z.M, z.C, z.K, [1, 0, 0]), 0.7, 2", -0.35),
    3: ("dk.SecondOrder(c.M, c.C, c.K, c.B), 0.5, 1.66", -0.0582),
}
SETUP = "from systems import *; z = dk.load(ROOT / 'examples/models/zhang.toml').plant; c = chain(10).plant"
MULTIPLE_ROOTS = {
    "pendulum, PD": "'s^2 - a + (p + d*s)*exp(-tau*s)', 'p d', assume='a > 0'",
    "pendulum, PID": "'s^3 - a*s + (i + p*s + d*s^2)*exp(-tau*s)', 'p i d', assume='a > 0'",
    "oscillator, PD": "'m*s^2 + c*s + k + (p + d*s)*exp(-tau*s)', 'p d', assume='m > 0'",
}


def multiple_roots() -> None:
    (importing,) = import_seconds("sympy")
    for name, arguments in MULTIPLE_ROOTS.items():
        work = f"str(multiple_root({arguments}))"
        elapsed = min(in_fresh_process("from delaykit.design import multiple_root", work)[0] for _ in range(3))
        report(f"multiple root, {name}: in imports of SymPy", elapsed / importing, most=3, note=f"{elapsed:.3g} s")


def run() -> None:
    multiple_roots()
    for number, (delay, decay, alpha, integrate, wanted) in GONTIJO.items():
        path = ROOT / f"examples/models/gontijo_{number}.toml"
        given, found = (dk.load(path), delay, delay / 2), []
        single = seconds(lambda g=given, d=decay, i=integrate, a=alpha: dk.design.lmi_pid(*g, d, i, a), 3)
        search = seconds(
            lambda g=given, i=integrate, found=found: found.append(dk.design.lmi_pid(*g, integrate=i)), 1e-9
        )
        report(f"Gontijo {number}: certified decay", found[0].decay, least=wanted)
        report(
            f"Gontijo {number}: the search, in single cold designs", search / single, most=40, note=f"{search:.3g} s"
        )
        work = f"dk.design.lmi_pid(dk.load({str(path)!r}), {delay}, {delay / 2}, {decay}, {integrate}, {alpha})"
        elapsed, megabytes = in_fresh_process(SETUP, work)
        report(
            f"Gontijo {number}: peak MB at the paper's settings",
            megabytes,
            most=1000,
            note=f"{elapsed:.3g} s with imports",
        )

    for number, (arguments, wanted) in DANTAS.items():
        work = f"found = dk.design.nyquist({arguments}); assert found.abscissa <= {wanted}"
        elapsed, megabytes = in_fresh_process(SETUP, work)
        report(f"Dantas {number}, abscissa below {wanted}: peak MB", megabytes, most=1000, note=f"{elapsed:.3g} s")

    twice = [dk.design.nyquist(dk.SecondOrder(1, 0.01, 5, 1), 0.1, 1.66, seed=7).controller for _ in range(2)]
    report("the same seed gives the same gains", twice[0] == twice[1], least=1)
