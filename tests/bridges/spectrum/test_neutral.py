import math

import numpy as np
import pytest

import delaykit as dk


def factor(gain, delay):
    """Stable for |gain| < 1, since |gain s| < |s + 1| on the right half-plane."""
    return f"(s*(1 + {gain}*exp(-{delay}*s)) + 1)"


def mixed(diagonals, delays):
    """The same factors as one system of full matrices."""
    T = np.random.default_rng(0).normal(size=(len(delays),) * 2)
    neutral = [T @ np.diag(row) @ np.linalg.inv(T) for row in np.diag(diagonals)]
    return dk.DelaySystem(A=[-np.eye(len(T))] + [0 * T] * len(T), delays=[0, *delays], neutral=[0 * T, *neutral])


@pytest.mark.parametrize(
    "delays",
    [(1, 1.001), (1, 1.37), (1, 2), (1, math.sqrt(2)), (1e-6, 1.2345678e-6), (0.3, 0.7001, 1.0001), (1, 1, math.e)],
)
@pytest.mark.parametrize("last", [0.9, 1.05])
def test_a_product_has_the_chains_of_its_factors(delays, last):
    gains = [0.6] * (len(delays) - 1) + [last]
    rightmost = max(math.log(gain) / delay for gain, delay in zip(gains, delays, strict=True))
    for model in ("*".join(map(factor, gains, delays)), mixed(gains, delays)):
        verdict = dk.stability(model)
        assert (verdict.stable, verdict.strongly_stable) == (last < 1, last < 1)
        assert dk.roots(model, region=(0.5, 1, 0, 1)).asymptotes[0] == pytest.approx(rightmost, rel=1e-9)


@pytest.mark.parametrize("h", [math.sqrt(2), 1.001, 1.37])
@pytest.mark.parametrize(("last", "stable"), [(0.3, True), (0.1, False)])
def test_a_sum_of_delays_is_not_free(h, last, stable):
    # 1 + 0.6 x + 0.6 y + c x y has no zero in the bidisc when |1 + 0.6 x| > |0.6 + c x|, which is tightest at x = -1.
    verdict = dk.stability(f"(s + 1)*(1 + 0.6*exp(-s) + 0.6*exp(-{h}*s) + {last}*exp(-(1 + {h})*s))")
    assert (verdict.stable, verdict.strongly_stable) == (stable, stable)


def test_multiples_beside_an_unrelated_delay():
    # |1 + 0.6 z + 0.6 z^2| is at least 0.369 on the unit circle.
    model = "(s + 1)*(1 + 0.6*exp(-s) + 0.6*exp(-2*s) + {}*exp(-pi*s))"
    assert dk.stability(model.format(0.36)).stable
    assert dk.stability(model.format(0.38)).unstable_roots == math.inf


@pytest.mark.parametrize("steps", [137, 301])
def test_delays_with_a_fine_common_step_have_the_chains_of_their_polynomial(steps):
    coefficients = np.bincount([0, 100, steps], [1, 0.5, 0.50001])
    model = f"(s + 1)*(1 + 0.5*exp(-s) + 0.50001*exp(-{steps}/100*s))"
    assert dk.stability(model).stable == (np.abs(np.roots(coefficients)).max() < 1)


def test_a_repeated_factor_keeps_its_chain():
    found = dk.roots(factor(0.9, 1) + "^4", region=(0.5, 1, 0, 1))
    assert found.asymptotes == pytest.approx([math.log(0.9)], rel=1e-10)
    assert found.strongly_stable
    assert dk.stability(factor(1, 1) + "^3").unstable_roots is None


def test_many_coupled_lines_with_a_multiple_of_a_delay():
    Q = np.linalg.qr(np.random.default_rng(0).normal(size=(14, 14)))[0]
    gains = np.linspace(0.5, 0.6, 14)
    D = Q * gains @ Q.T
    model = dk.DelaySystem(A=[-np.eye(14), 0 * D, 0 * D], delays=[0, 1, 2], neutral=[0 * D, -D, -D])
    lines = [np.log(np.abs(np.roots([1, gain, gain]))).max() for gain in gains]
    assert dk.roots(model, region=(0.5, 1, 0, 1)).asymptotes[0] == pytest.approx(max(lines))


def test_multiples_of_a_named_delay_cannot_change_separately():
    model = dk.QuasiPolynomial("s*(1 + 0.6*exp(-tau*s) + 0.6*exp(-2*tau*s)) + 1")
    assert dk.stability(model.subs(tau=1)).strongly_stable
    assert dk.roots(model.with_values(tau=1)).strongly_stable
    assert not dk.stability("s*(1 + 0.6*exp(-s) + 0.6*exp(-2*s)) + 1").strongly_stable
