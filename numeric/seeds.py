"""Starting points for Newton's iteration. A poor one costs time, and never a wrong answer."""

from __future__ import annotations

import math

import numpy as np

from .arrays import Array
from .channels import Channels
from .function import CharacteristicFunction
from .pade import pade_lines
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


def grid_seeds(function: CharacteristicFunction, box: Box, count: int) -> Array:
    """One Newton step from each point of a grid that lies in a basin (Zhang et al. 2020, algorithm 3.1).

    The paper looks for small |f|, against a threshold. Here a basin is where |f / f'|, the length of the
    step, is least among its neighbours, which needs no threshold and no scale.
    """
    low = max(box.low, 0)
    width, height = box.right - box.left, box.high - low
    rows = 8 + 2 * count
    columns = math.ceil(np.clip(min(width * rows / height, GRID_WORK / function.point_cost / rows), 3, 12))
    across = box.left + width * (np.arange(columns) + 0.5) / columns
    points = across + 1j * (low + height * (np.arange(rows)[:, None] + 0.3) / rows)
    steps = np.nan_to_num(1 / function.log(points.ravel())[1], nan=0).reshape(points.shape)
    lengths = np.pad(np.abs(steps), 1, constant_values=np.inf)
    inner = lengths[1:-1, 1:-1]
    across_least = (inner <= lengths[1:-1, :-2]) & (inner <= lengths[1:-1, 2:])
    along_least = (inner <= lengths[:-2, 1:-1]) & (inner <= lengths[2:, 1:-1])
    # Between two close rows of a chain only the first test can be met, so cheap functions use it alone.
    return np.asarray((points - steps)[across_least & (along_least | (function.point_cost < 5))])
