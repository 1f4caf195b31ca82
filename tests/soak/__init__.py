"""Seeded random problems for every analysis, against plain, slow oracles that share no code with the package.

A problem is a function of a NumPy generator in a module of `problems`, marked with `@problem`. It draws its input,
calls delaykit, and asserts what the oracle says. `run` draws thousands, and `test_slice` a few of each.
"""

import importlib
import pkgutil
import warnings
import zlib

import numpy as np

import delaykit as dk

PROBLEMS = {}


class Unsure(Exception):
    """The oracle cannot decide this problem, so it does not count."""


def problem(share=1.0, quick=3):
    """Register a problem. `share` weighs how often the soak draws it, and `make test` draws it `quick` times."""

    def register(function):
        function.share, function.quick = share, quick
        PROBLEMS[f"{function.__module__.rpartition('.')[2]}.{function.__name__}"] = function
        return function

    return register


def all_problems():
    for module in pkgutil.iter_modules([f"{__path__[0]}/problems"]):
        importlib.import_module(f"{__name__}.problems.{module.name}")
    return PROBLEMS


def solve(name, seed):
    """Run one problem. NumPy's warnings are faults, since users would see them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dk.DelayKitWarning)
        warnings.simplefilter("error", RuntimeWarning)
        all_problems()[name](np.random.default_rng([zlib.crc32(name.encode()), seed]))
