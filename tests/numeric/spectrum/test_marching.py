import math

import numpy as np

from delaykit.numeric.spectrum.marching import march_above


def test_a_difference_part_whose_phase_passes_half_a_turn():
    # (1 + 0.3 z)**12 has a phase of up to 12 asin(0.3), and no root right of the axis. Times s - pole, that is all.
    generator = np.random.default_rng(0)
    poles = generator.uniform(-0.05, 0.05, 200)
    tops = np.outer([math.comb(12, k) * 0.3**k for k in range(13)], np.ones(len(poles)))
    delays = np.outer(np.arange(13.0), generator.uniform(0.01, 0.05, len(poles)))
    counts = march_above(delays, np.array([-poles * tops, tops]), np.full(len(poles), 0.7**12))
    assert counts.tolist() == (poles > 0).tolist()
