"""The count of unstable roots at every value of one delay, in floating point."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..arrays import EPS, Array, solve_each, spectral_radius
from ..errors import UndecidedError
from ..forms.delay_lines import Channels
from ..forms.unknown_delay import UNKNOWN
from ..spectrum.characteristic import CharacteristicFunction
from ..spectrum.verdict import count_unstable
from .candidates import SHIFT, UNIT, classify
from .inertia import swept_frequencies
from .kronecker import candidate_frequencies
from .real_zeros import pieces, real_zeros
from .windows import Crossing, DelayProfile, Obstacle

KRONECKER_SIZE = 1_700  # states times lines; past this the sweep is faster, and its memory far smaller

Family = Callable[[float], CharacteristicFunction]
"""The characteristic function at one value of the delay."""


def numeric_profile(lines: Channels, multiple: float, function_at: Family) -> DelayProfile:
    """The profile in tau, where each line marked UNKNOWN delays by `multiple` times tau."""
    right, on_axis = count_unstable(function_at(0))
    longest_fixed = lines.delays.max()
    # At a delay with no rational ratio to the fixed ones, the bounds hold for every phase of its lines.
    generic = function_at(longest_fixed * math.sqrt(math.e) / multiple) if longest_fixed > 0 else None
    if obstacle := _neutral_obstacle(lines, generic):
        return DelayProfile(right, on_axis, obstacle=obstacle)
    obstacle = _standing_root(lines) if on_axis else None
    if obstacle == "fixed":
        return DelayProfile(right, on_axis, obstacle=obstacle)
    shifted = lines.closed(SHIFT * (lines.delays == UNKNOWN))
    if generic:
        candidates = _scanned_frequencies(shifted, generic.extent(0)[1])
    elif len(lines.A) * len(lines.D) <= KRONECKER_SIZE:
        candidates = candidate_frequencies(lines)
    else:
        candidates = swept_frequencies(lines)
    crossings = classify(lambda frequencies: _seen_by_unknown(shifted, frequencies)[0], candidates, multiple)
    crossings.sort(key=lambda crossing: crossing.first_delay)
    if obstacle:
        return DelayProfile(right, on_axis, right, tuple(crossings), obstacle)
    return _confirmed(right, on_axis, tuple(crossings), function_at)


def _confirmed(right: int, on_axis: int, crossings: tuple[Crossing, ...], function_at: Family) -> DelayProfile:
    """Fix the count at small delays, and test the crossings against a count at a longer one."""
    if not crossings:
        if on_axis:
            raise UndecidedError("a root lies on the axis without delay, and rounding hides where it goes")
        return DelayProfile(right, on_axis, right)
    firsts = sorted(crossing.first_positive_delay for crossing in crossings)
    start = count_unstable(function_at(firsts[0] / 2))[0] if on_axis else right
    profile = DelayProfile(right, on_axis, start, crossings)
    edges, counts = profile.steps(min(1.5 * firsts[-1], 4 * firsts[0]))
    widest = int(np.argmax(np.diff(edges) * edges[:-1]))
    delay = float(edges[widest] + edges[widest + 1]) / 2
    counted, undecided = count_unstable(function_at(delay))
    if not counted <= counts[widest] <= counted + undecided:
        raise UndecidedError(
            f"the crossings give {counts[widest]} unstable roots at the delay {delay:.6g}, but a count gives "
            f"{counted}; try method='resultant'"
        )
    return profile


def _neutral_obstacle(lines: Channels, generic: CharacteristicFunction | None) -> Obstacle | None:
    if generic:  # beside fixed delays, some values of tau may escape, but none with room to spare
        return "critical" if generic.difference.strong_abscissa * generic.longest_delay > -UNIT else None
    radius = float(spectral_radius(lines.D))
    return "neutral" if radius > 1 + UNIT else "critical" if radius > 1 - UNIT else None


def _standing_root(lines: Channels) -> Obstacle | None:
    """A root that no delay moves from the axis: at 0, where z = 1 always, or at jw for every z."""
    spectra = [np.linalg.eigvals(lines.closed(z).A) for z in (1.0, SHIFT, -SHIFT * math.e / 2)]
    blur = math.sqrt(EPS) * max(np.abs(spectrum).max() for spectrum in spectra)
    undamped = spectra[1][(np.abs(spectra[1].real) < blur) & (np.abs(spectra[1].imag) > blur)]
    if (np.abs(undamped[:, None] - spectra[2]) < blur).any():
        return "fixed"
    return "origin" if np.abs(spectra[0]).min() <= blur else None


def _seen_by_unknown(lines: Channels, frequencies: Array) -> tuple[Array, Array]:
    """H(jw) between the lines of the unknown delay with the fixed ones closed, and log |det| of closing them."""
    H = lines.transfer(1j * frequencies)[0]
    unknown, fixed = lines.delays == UNKNOWN, lines.delays != UNKNOWN
    if not fixed.any():
        return H, np.zeros(len(H))
    H[:, :, fixed] *= np.exp(-1j * frequencies[:, None, None] * lines.delays[fixed])
    top, bottom = H[:, unknown], H[:, fixed]
    closing = np.eye(fixed.sum()) - bottom[:, :, fixed]
    inner = solve_each(closing, bottom[:, :, unknown])
    return top[:, :, unknown] + top[:, :, fixed] @ inner, np.linalg.slogdet(closing)[1]


def _scanned_frequencies(shifted: Channels, top: float) -> Array:
    """With fixed delays there is no finite eigenproblem, but the resultant in z is still an entire function.

    It is |f(jw, SHIFT)|**(2 r) times the product of 1 - z_i conj(z_k) over all pairs of the r branches.
    """
    width = int(np.sum(shifted.delays == UNKNOWN))

    def sample(frequencies: Array) -> tuple[Array, Array]:
        flat = frequencies.ravel()
        H, closing = _seen_by_unknown(shifted, flat)
        values = np.linalg.eigvals(H)
        first, second = (x[:, :, None] * x[:, None, :].conj() for x in (values, 1 + SHIFT * values))
        factors = (first - second).reshape(len(flat), -1)
        summands = (np.abs(first) + np.abs(second)).reshape(len(flat), -1)
        scale = closing + np.log(np.abs(1j * flat[:, None] - shifted.poles)).sum(axis=1)
        logs = (np.log(factors).sum(axis=1) + 2 * width * scale).reshape(frequencies.shape)
        product = np.exp(logs - logs.real.max(axis=1, keepdims=True))
        noise = np.abs(product) * (summands / np.abs(factors)).sum(axis=1).reshape(frequencies.shape)
        return product.real[None], (1 + len(shifted.A)) * noise.max(axis=1)[None]

    rate = 2 * width * shifted.delays.max()
    return real_zeros(sample, pieces(1e-3 * top, top, rate))[0].points
