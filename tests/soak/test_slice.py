"""The first few seeds of every soak problem."""

import pytest

from soak import Unsure, all_problems, solve


@pytest.mark.parametrize(
    ("name", "seed"), [(name, seed) for name, function in all_problems().items() for seed in range(function.quick)]
)
def test_the_answer_is_the_oracles(name, seed):
    try:
        solve(name, seed)
    except Unsure as reason:
        pytest.skip(f"the oracle is unsure: {reason}")
