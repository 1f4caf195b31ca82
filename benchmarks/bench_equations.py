"""Equations in time: reading and linearising ten of them, and Hopf points, beside importing SymPy."""

from timing import import_seconds, in_fresh_process, milliseconds, report

RING = [f"x{k}' = -a*x{k} + b*tanh(x{(k + 1) % 10}(t - tau)) - c*x{k}^3" for k in range(10)]
CHAIN = ["N0' = r N0 (1 - N0(t - tau)/K)", *(f"N{k}' = r N{k} (1 - N{k}(t - tau)/N{k - 1})" for k in range(1, 10))]
WORK = {
    "ten neurons in a ring, at 0": f"Equations({RING}).linearize(0)",
    "ten species in a chain, at K": f"Equations({CHAIN}).linearize('K')",
    "ten species in a chain, with the equilibrium to be found": f"Equations({CHAIN}).linearize({{'N9': 'K'}})",
}
BLOOD = "x' = b x(t - tau)/(1 + x(t - tau)^n) - g x"
HOPF = {
    "Hutchinson's Hopf point in r and K": f"hopf(Equations({CHAIN[0]!r}, equilibrium='K'), 'tau')",
    "Mackey and Glass's in b, g and n": f"hopf(Equations({BLOOD!r}, equilibrium='(b/g - 1)^(1/n)'), 'tau')",
}


def run() -> None:
    (importing,) = import_seconds("sympy")
    for name, work in (WORK | HOPF).items():
        # A fresh process also pays for what SymPy loads on first use.
        spent = min(in_fresh_process("from delaykit import Equations, hopf", work)[0] for _ in range(5))
        most = 3 if name in HOPF else 1
        report(f"{name}, over importing SymPy", spent / importing, most=most, note=milliseconds(spent, importing))
