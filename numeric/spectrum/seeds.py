"""Starting points for Newton's iteration. A poor one costs time, and never a wrong answer."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from ..forms.delay_lines import Channels
from ..forms.pade import pade_lines
from .characteristic import CharacteristicFunction, wrapped
from .winding import Box

GRID_WORK = 3e6  # grid points times their cost


def spectral_size(lines: Channels, reach: float) -> int:
    return len(lines.A) + int(_orders(lines, reach).sum())


def _orders(lines: Channels, reach: float) -> Array:
    """An approximant of order n follows exp(-x) almost to |x| = 2 n."""
    return np.asarray(np.minimum(np.ceil(0.5 * reach * lines.delays) + 2, 1e6).astype(int))


def spectral_seeds(lines: Channels, centre: float, reach: float) -> Array:
    """The eigenvalues when each delay line is replaced by a rational one, good within `reach` of `centre`."""
    if not len(lines.D):
        return lines.poles
    A, B, C, D = pade_lines(lines.delays, _orders(lines, reach))
    gains = np.exp(np.minimum(-centre * lines.delays, 300))[:, None]
    C, D = gains * C, gains * D
    # w = C q + D v and v = lines.C x + lines.D w, solved for w and v.
    w = np.linalg.lstsq(np.eye(len(D)) - D @ lines.D, np.hstack([D @ lines.C, C]))[0]
    v = lines.D @ w
    states = len(lines.A)
    v[:, :states] += lines.C
    closed = np.vstack([lines.B @ w, B @ v])
    closed[:states, :states] += lines.A
    closed[states:, states:] += A + centre * np.eye(len(A))
    return np.linalg.eigvals(closed).astype(complex)


def grid_seeds(function: CharacteristicFunction, box: Box, count: int, columns: int = 12) -> Array:
    """Points of a grid that lie in a basin of Newton's iteration (Zhang et al. 2020, algorithm 3.1).

    The paper looks for small |f|, against a threshold. Here a basin is where |f / f'| is least among its
    neighbours, which needs no threshold and no scale. Chains have narrow basins, and get seeds of their own.
    """
    low = max(box.low, 0)
    width, height = box.right - box.left, box.high - low
    rows = 8 + count * (2 if box.low > 0 else 1)
    columns = math.ceil(np.clip(min(width * rows / height, GRID_WORK / function.point_cost / rows), 4, columns))
    # The roots crowd towards the left edge, and the bound on the right is often far too wide.
    spread = min(width, 8 / (function.longest_delay or 1e-300))
    across = box.left + spread * np.expm1(np.linspace(0, math.log1p(width / spread), columns))
    points = across + 1j * (low + height * (np.arange(rows)[:, None] + 0.3) / rows)
    logs, slopes = (np.nan_to_num(part).reshape(points.shape) for part in function.log(points.ravel()))
    sizes = np.pad(np.abs(slopes), 1)
    inner = sizes[1:-1, 1:-1]
    basin = (inner >= np.maximum(sizes[1:-1, :-2], sizes[1:-1, 2:])) & (
        inner >= np.maximum(sizes[:-2, 1:-1], sizes[2:, 1:-1])
    )
    seeds: Array = np.append(points[basin] - 1 / slopes[basin], _chain_seeds(function, points, logs, slopes))
    return np.nan_to_num(seeds)


def _chain_seeds(function: CharacteristicFunction, points: Array, logs: Array, slopes: Array) -> Array:
    """A chain runs where one exponential takes over from another, so f'/f jumps across it."""
    width, jump = np.diff(points), np.diff(slopes)
    between = (jump * width).real > 1
    start, before = points[:, :-1][between], slopes[:, :-1][between]
    width, jump, rise = width[between], jump[between], np.diff(logs)[between]
    # The two exponentials cancel where their logarithms differ by j pi.
    gap = rise - (before + jump) * width + 1j * np.pi
    s = start - (gap.real + 1j * wrapped(gap.imag)) / jump
    drift = before + jump / 2
    for _ in range(2):  # Newton's step for f exp(-drift s), whose basins are as wide as the chain's spacing
        s = s[(near := np.abs(s - start) < 2 * np.abs(width) + 4 / np.abs(jump))]
        start, width, jump, drift = start[near], width[near], jump[near], drift[near]
        s = s - np.nan_to_num(1 / (function.log(s)[1] - drift)) if len(s) else s
    return np.asarray(s)
