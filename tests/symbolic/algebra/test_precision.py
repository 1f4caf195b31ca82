from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath

import delaykit as dk

JOBS = [
    lambda: dk.delay_margin("(s + 1)^8 + (s + 4)*exp(-tau*s) + 0.2*exp(-2*tau*s)").to_dict(),
    lambda: dk.roots("s + exp(-s)", right_of=-3, digits=2000).to_dict(),
    lambda: dk.roots("s + exp(-s)", right_of=-5, digits=30, prove=True).to_dict(),
    lambda: dk.roots("s + exp(-1)*exp(-s)", right_of=-5, method="lambert").to_dict(),
    lambda: str(dk.delay_margin("s^3 + 2*s^2 + 3*s + 1 + 4*exp(-tau*s)").exact.evalf(300)),
]


def test_threads_agree_with_one_thread_and_leave_the_precision_alone():
    before = flint.ctx.prec, mpmath.mp.prec
    alone = [job() for job in JOBS]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda job: job(), JOBS * 6)) == alone * 6
    assert (flint.ctx.prec, mpmath.mp.prec) == before
