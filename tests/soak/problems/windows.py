"""Ranges and charts of equations with windows and equilibria. The oracle replaces an integral by a quadrature."""

import math

import numpy as np
import scipy

import delaykit as dk
from soak import Unsure, problem
from soak.draws import polynomial, signed, spread
from soak.problems.charts import compare as compare_chart
from soak.problems.ranges import bounds, compare
from soak.quasi import Quasi, exact, lag, unstable_roots

NODES, WEIGHTS = np.polynomial.legendre.leggauss(20)
MOST_RADIANS = 20  # over the window, at the bound on the roots; the quadrature resolves no more
KERNELS = [
    ("1", lambda r, a: 1),
    ("(1 + ({a})*r)", lambda r, a: 1 + a * r),
    ("exp(-({a})*r)", lambda r, a: math.exp(-a * r)),
    ("r*exp(-({a})*r)", lambda r, a: r * math.exp(-a * r)),
    ("cos(({a})*r)", lambda r, a: math.cos(a * r)),
    ("exp(r/2)*sin(({a})*r)", lambda r, a: math.exp(r / 2) * math.sin(a * r)),
]


class Drawn:
    """p(d/dt) x = -gain * (the integral of a kernel with a rate, over a window)."""

    def __init__(self, rng, first_kernel=0):
        self.own, self.length = polynomial(rng, int(rng.integers(1, 3))), spread(rng, 0.1, 2)
        self.start = spread(rng, 0.1, 1) * int(rng.random() < 0.3)
        self.text, self.kernel = KERNELS[rng.integers(first_kernel, len(KERNELS))]

    def model(self, gain, rate):
        left = " + ".join(f"({value})*x" + "'" * power for power, _, value in self.own)
        window = f"r, {self.start}, {self.start + self.length}"
        return dk.Equations(f"{left} = -({gain})*integral({self.text.format(a=rate)}*x(t - r), {window})")

    def count(self, gain, rate):
        f = self.own
        for r, weight in zip(float(self.start) + float(self.length) * (NODES + 1) / 2, WEIGHTS, strict=True):
            f += lag(exact(float(r))) * exact(float(weight * self.kernel(r, float(rate)) * gain * self.length / 2))
        lead = f.terms[f.degree, 0]
        sizes = Quasi((power, 0, abs(value / lead)) for power, _, value in f if power < f.degree)
        reach = sum(float(value) ** (1 / (f.degree - power)) for power, _, value in sizes)
        if reach * self.length > MOST_RADIANS:
            raise Unsure("the roots may be too fast for the quadrature")
        return unstable_roots(f)

    def is_stable(self, gain, rate):
        try:
            return self.count(gain, rate) == 0
        except Unsure:
            return None


@problem(share=0.6, quick=1)
def gain_of_a_window(rng):
    drawn, rate = Drawn(rng), signed(rng, 0.1, 3)
    compare(rng, drawn.model("k", rate), lambda k: drawn.is_stable(k, rate), bounds(rng))


@problem(share=0.4, quick=1)
def rate_of_a_kernel(rng):
    drawn, gain = Drawn(rng, 1), signed(rng, 0.1, 5)
    within = -float(spread(rng, 0.5, 3)), float(spread(rng, 0.5, 5))
    compare(rng, drawn.model(gain, "k"), lambda k: drawn.is_stable(gain, k), within)


@problem(share=0.4, quick=1)
def chart_of_a_window(rng):
    drawn = Drawn(rng, 1)
    grids = {name: [float(signed(rng, 0.05, 3)) for _ in range(4)] for name in "ka"}
    compare_chart(rng, dk.stability_chart(drawn.model("k", "a"), grids), drawn.count)


@problem(share=0.02, quick=0)
def fold_without_a_formula(rng):
    """x' = k - g(x(t - 1)) is stable where 0 < g'(x) < pi/2."""
    c = float(spread(rng, 0.02, 0.5))
    x = [scipy.optimize.brentq(lambda x, g=g: 2 * x + c * math.exp(x) - g, -1, 1) for g in (0, 1, math.pi / 2)]
    fold, start, hopf = (value**2 + c * math.exp(value) for value in x)
    model = dk.Equations(f"x' = k - x(t - 1)^2 - {c}*exp(x(t - 1))", equilibrium={"x": x[1]}).with_values(k=start)
    found = dk.parameter_range(model, "k", (fold - rng.uniform(0.01, 0.3), hopf + 1))
    assert np.allclose(found.intervals, [(fold, hopf)], rtol=1e-8, atol=0), found
