"""A point on every curve: the cube is cut into cells, until each holds no solution or one nearly straight arc."""

from __future__ import annotations

import itertools

import numpy as np

from ...arrays import Array
from .equations import Equations, corrected, is_inside

STENCIL = np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=3))).T  # [axis, sample]
CENTRE = 13
SAFETY = 2.0  # a function may stray this many times further from its linear model than its samples do
STRAIGHT = 0.2  # a misfit this small beside the gradients leaves room for one arc only
WIDEST_TURN = 2.5  # radians; the samples of a cell that spans more could alias a wave
NARROWEST = 1e-7  # half the side of a cell that is not cut again
UNSEEN = 1e-4  # half the side of a cell too small to show in the frame
RIM = 2.0**-18  # a quarter of the area of a cell that is not cut again to follow the end of the domain
BATCH = 4_000


def seeds(equations: Equations, columns: int) -> tuple[Array, bool]:
    """A point of the arc in each cell that has one, and whether every cell of visible size was settled."""
    middles, sides = (np.arange(columns) + 0.5) / columns, np.diff(equations.cuts)
    x, y, layer = (grid.ravel() for grid in np.meshgrid(middles, middles, np.arange(len(sides))))
    centres = np.array([x, y, equations.cuts[layer] + sides[layer] / 2])
    halves = np.array([0 * x + 0.5 / columns, 0 * y + 0.5 / columns, sides[layer] / 2])
    waiting, found, is_whole = np.vstack([centres, halves]), [np.zeros((3, 0))], True
    while waiting.size:
        (centres, halves), waiting = np.split(waiting[:, :BATCH], 2), waiting[:, BATCH:]
        needs, arcs = _judged(equations, centres, halves)
        found.append(arcs)
        needs *= halves[:2].max(axis=0) > UNSEEN
        urges = needs * halves**0.25 * (halves > NARROWEST)
        cut = (np.arange(3)[:, None] == urges.argmax(axis=0)) & (urges > 0)
        again = cut.any(axis=0)
        is_whole &= not needs[:, ~again].any()
        shift = (halves * cut / 2)[:, again]
        parts = (np.vstack([centres[:, again] + side * shift, halves[:, again] - shift]) for side in (-1, 1))
        waiting = np.hstack([waiting, *parts])
    return np.hstack(found), is_whole


def _judged(equations: Equations, centres: Array, halves: Array) -> tuple[Array, Array]:
    """How much each cell needs cutting along each axis, which is not at all once it is settled; and points of arcs."""
    points = np.clip(centres[:, None] + STENCIL[:, :, None] * halves[:, None], 0, None)
    flat, shape = points.reshape(3, -1), points.shape[1:]
    matters = np.repeat(equations.matters(points[:, ::3].reshape(3, -1)).reshape(9, -1), 3, axis=0)
    values = equations(flat).reshape(shape)
    may_vanish, bends = _linear_test(values / np.abs(values).max(axis=0))
    is_defined = np.isfinite(values).all(axis=0)
    is_open = may_vanish | ~is_defined
    needs = np.where(is_defined & may_vanish & (bends.max(axis=0) > STRAIGHT), bends, 0)
    if equations.waves:
        angles, moduli = (part.reshape(-1, *shape) for part in equations.waves(flat))
        turns = np.max([_changes(angle) for angle in angles], axis=0)
        is_coarse = is_defined & (turns.sum(axis=0) > WIDEST_TURN)
        is_quiet, doubts = _dominance(moduli)
        needs = np.where(is_coarse, np.where(doubts.any(axis=0), doubts, turns), needs)
        is_open = (is_open | is_coarse) & ~is_quiet
    is_open &= matters.any(axis=0)
    with_arc = np.flatnonzero(is_open & is_defined & ~needs.any(axis=0))
    arcs, owners = _on_arcs(equations, centres[:, with_arc], halves[:, with_arc])
    is_open[with_arc[owners]] = False
    # Where the domain ends within a cell, its arc may be in the part that the point has missed.
    on_rim = ~(is_defined & matters.all(axis=0))
    rim = _changes(1.0 * (matters & np.isfinite(values))) * np.array([[1], [1], [0]])
    needs = np.where(on_rim & ~needs.any(axis=0), rim, needs)
    return needs * (is_open & ((halves[0] * halves[1] > RIM) | ~on_rim)), arcs


def _changes(samples: Array) -> Array:
    """The largest change along each axis, from samples [sample, cell]."""
    cube = samples.reshape(3, 3, 3, -1)
    return np.array([np.ptp(cube, axis=axis).max(axis=(0, 1)) for axis in range(3)])


def _bends(misfit: Array) -> Array:
    """The share of each axis in a misfit [sample, cell]."""
    cube = misfit.reshape(3, 3, 3, -1)
    return np.array([np.abs(cube - cube.take([1], axis=axis)).max(axis=(0, 1, 2)) for axis in range(3)])


def _dominance(moduli: Array) -> tuple[Array, Array]:
    """Whether one term outweighs the others all over a cell; and if it does at the samples, which axes leave doubt."""
    count = moduli.shape[-1]
    if not len(moduli):
        return np.zeros(count, bool), np.zeros((3, count))
    margins = 2 * moduli[moduli[:, CENTRE].argmax(axis=0), :, np.arange(count)].T - moduli.sum(axis=0)
    misfit = margins - margins[CENTRE] - STENCIL.T @ STENCIL @ margins / 18
    least = margins.min(axis=0)
    return least > SAFETY * np.abs(misfit).max(axis=0), np.where(least > 0, _bends(misfit) / least, 0)


def _linear_test(values: Array) -> tuple[Array, Array]:
    """Whether a linear model, widened by its misfit, reaches 0; and each axis's share of that misfit.

    The two equations are first mixed so that the model's image is round. Neither answer depends on their scales.
    """
    spans = np.vstack([STENCIL @ values / 18, values[CENTRE]])
    turned = np.exp(-0.5j * np.angle((spans**2).sum(axis=0)))
    spans, values = spans * turned, values * turned
    wide = np.linalg.norm(spans.real, axis=0) + 1e-300
    values = values.real / wide + 1j * values.imag / (np.linalg.norm(spans.imag, axis=0) + 1e-13 * wide)
    centre, slopes = values[CENTRE], STENCIL @ values / 18
    misfit = values - centre - STENCIL.T @ slopes
    may_vanish = np.ones(len(centre), bool)
    for normal in (centre, *(1j * slopes)):
        offset, reach, slack = (np.abs((part * normal.conj()).real) for part in (centre, slopes, misfit))
        may_vanish &= ~(offset > 1.001 * reach.sum(axis=0) + SAFETY * slack.max(axis=0) + 1e-9 * np.abs(normal))
    bends = _bends(misfit)
    return may_vanish, np.where(np.isfinite(bends), bends, 1.0)


def _on_arcs(equations: Equations, centres: Array, halves: Array) -> tuple[Array, Array]:
    """The point of its arc nearest each centre, or one on a face if that is outside the cube; and whose each is."""
    if not centres.size:
        return centres, np.zeros(0, int)
    gradient = equations.linearised(centres)[1]
    gradient /= np.abs(gradient).max(axis=0)
    normals = np.cross(gradient.real, gradient.imag, axis=0) / halves**2
    landing = corrected(equations, centres, normals / np.linalg.norm(normals, axis=0))
    nearest = np.clip(landing.points, 0, equations.corner)
    axes, cells = np.nonzero((nearest != landing.points) & landing.arrived)
    across = np.eye(3, dtype=bool)[:, axes]
    on_faces = corrected(equations, np.where(across, nearest[:, cells], landing.points[:, cells]), across)
    points = np.hstack([landing.points[:, landing.arrived], on_faces.points[:, on_faces.arrived]])
    owners = np.append(np.flatnonzero(landing.arrived), cells[on_faces.arrived])
    kept = is_inside(equations, points) & (points[2] >= equations.cuts[0])
    return points[:, kept], owners[kept]
