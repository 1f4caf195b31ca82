"""Pseudo-arclength continuation of many curves at once, until every seed lies on one."""

from __future__ import annotations

import numpy as np
import scipy

from ...arrays import Array
from ..curve import STRAY
from .equations import Equations, corrected, is_inside

FIRST_STEP, LONGEST_STEP, SHORTEST_STEP = 2e-3, 0.04, 1e-9
DRIFT = 0.08  # of a step; the corrector moves no further, so the tangent turns by about twice as many radians
SLIP = 0.3  # radians; a corrector that turns a wave further may have reached the next curve
CONTRACTION = 0.2
GLANCING = 1e-6  # a tangent with no more than this towards a face runs along it
STEPS_ABOVE = 100  # beyond the searched w, where a curve may wind without end
SAME = 1e-7
JOINED = 2e-5  # curves that stop this near each other have met at a singular point


def traced(equations: Equations, seeds: Array) -> list[Array]:
    """The curves through `seeds`, each once, as columns (x, y, w) in the direction of grad Re x grad Im."""
    curves: list[Array] = []
    seeds = seeds[:, np.random.default_rng(0).permutation(seeds.shape[1])]
    while seeds.size:
        starts, seeds = seeds[:, : equations.lanes], seeds[:, equations.lanes :]
        is_new = np.ones(starts.shape[1], bool)
        for index, curve in enumerate(_through(equations, starts)):
            if not is_new[index] or curve.shape[1] < 2:
                continue
            middle = curve[:, [curve.shape[1] // 2]]
            if not any(_lie_on(equations, middle, other)[0] for other in curves):
                curves.append(curve)
                is_new &= ~_lie_on(equations, starts, curve)
                seeds = seeds[:, ~_lie_on(equations, seeds, curve)]
    return _joined([np.clip(curve, 0, equations.corner) for curve in curves])


def _through(equations: Equations, starts: Array) -> list[Array]:
    count = starts.shape[1]
    paths = _followed(equations, np.tile(starts, 2), np.repeat([1.0, -1.0], count))
    return [
        np.array(ahead if len(ahead) > 1 and (ahead[0] == ahead[-1]).all() else behind[:0:-1] + ahead).T
        for ahead, behind in zip(paths[:count], paths[count:], strict=True)
    ]


def _followed(equations: Equations, starts: Array, senses: Array) -> list[list[Array]]:
    """Each path ends on a face, where it began, or where no step is short enough.

    The last is at the end of the domain, or at a singular point. The tangent turns round there, as it does on a
    jump to a neighbouring curve, so such a step is never taken.
    """
    paths = [[start] for start in starts.T]
    gradient = equations.linearised(starts)[1]
    tangents = senses * np.cross(gradient.real, gradient.imag, axis=0)
    tangents /= np.linalg.norm(tangents, axis=0)
    points, steps, above = starts.copy(), np.full(len(senses), FIRST_STEP), np.zeros(len(senses))
    lanes = np.flatnonzero(np.isfinite(tangents).all(axis=0))
    while len(lanes):
        here, tangent = points[:, lanes], tangents[:, lanes]
        faces = np.where(tangent > 0, equations.corner, 0)
        rooms = np.where(np.abs(tangent) > GLANCING, (faces - here) / tangent, np.inf)
        step, lands = np.clip(rooms.min(axis=0), 0, steps[lanes]), rooms.min(axis=0) <= steps[lanes]
        across = lands & (np.arange(3)[:, None] == rooms.argmin(axis=0))
        guess = np.where(across, faces, here + step * tangent)
        there, onward, arrived, contraction = corrected(equations, guess, np.where(lands, across, tangent))
        onward = onward * senses[lanes]
        strain = _strain(equations, guess, there, step, np.linalg.norm(onward - tangent, axis=0))
        is_good = arrived & (contraction < CONTRACTION) & (strain < 1)
        is_good[is_good] = is_inside(equations, there[:, is_good])
        closes = is_good & _passes(here, there, starts[:, lanes])
        for index in np.flatnonzero(is_good & (step > 0)):
            paths[lanes[index]].append(starts[:, lanes[index]] if closes[index] else there[:, index])
        points[:, lanes[is_good]], tangents[:, lanes[is_good]] = there[:, is_good], onward[:, is_good]
        steps[lanes] = np.minimum(step * np.where(is_good, np.minimum(0.8 / strain, 1.6), 0.35), LONGEST_STEP)
        above[lanes] += here[2] > equations.cuts[-1]
        lanes = lanes[~(closes | (is_good & lands)) & (steps[lanes] > SHORTEST_STEP) & (above[lanes] < STEPS_ABOVE)]
    return paths


def _strain(equations: Equations, guess: Array, there: Array, step: Array, turn: Array) -> Array:
    """The step over the longest that would do. A chord strays a quarter as far as the corrector moves."""
    drift = there - guess
    strains = [
        np.linalg.norm(drift, axis=0) / (DRIFT * step + SHORTEST_STEP),
        turn / (3 * DRIFT),
        np.sqrt(np.linalg.norm(drift[:2], axis=0) / (2 * STRAY)),
        np.sqrt(turn * step / (16 * STRAY)),
    ]
    if equations.waves:
        before, after = np.split(equations.waves(np.hstack([guess, there]))[0], 2, axis=1)
        strains.append(np.sqrt(np.abs(after - before).max(axis=0) / SLIP))
    return np.asarray(np.max(strains, axis=0))


def _passes(here: Array, there: Array, start: Array) -> Array:
    chord = there - here
    share = ((start - here) * chord).sum(axis=0) / (chord**2).sum(axis=0)
    gap = np.linalg.norm(here + share * chord - start, axis=0)
    return np.asarray((share > 0) & (share <= 1) & (gap < DRIFT / 2 * np.linalg.norm(chord, axis=0)))


def _lie_on(equations: Equations, points: Array, curve: Array) -> Array:
    """Whether each point is on this very curve: the nearest point of a chord must be corrected to it."""
    low, high = curve.min(axis=1, keepdims=True), curve.max(axis=1, keepdims=True)
    result = np.zeros(points.shape[1], bool)
    near = np.flatnonzero(((points > low - FIRST_STEP) & (points < high + FIRST_STEP)).all(axis=0))
    if not len(near):
        return result
    distances, vertices = scipy.spatial.KDTree(curve.T).query(points[:, near].T, 2, distance_upper_bound=LONGEST_STEP)
    result[near] = distances[:, 0] < SAME
    near, vertices = near[np.isfinite(distances[:, 0])], vertices[np.isfinite(distances[:, 0])]
    for first in np.clip([*vertices.T, *(vertices.T - 1)], 0, curve.shape[1] - 2):
        begin, chord = curve[:, first], curve[:, first + 1] - curve[:, first]
        length = np.linalg.norm(chord, axis=0)
        share = ((points[:, near] - begin) * chord).sum(axis=0) / length**2
        feet = begin + share * chord
        gaps = np.linalg.norm(feet - points[:, near], axis=0)
        tried = ~result[near] & (np.abs(share - 0.5) < 0.5 + DRIFT) & (gaps < DRIFT * length)
        landing = corrected(equations, feet[:, tried], (chord / length)[:, tried])
        result[near[tried]] = np.linalg.norm(landing.points - points[:, near[tried]], axis=0) < SAME
    return result


def _joined(curves: list[Array]) -> list[Array]:
    """Ends that stop just short of one singular point are given one point, so that they enclose regions."""
    ends = np.array([curve[:, end] for curve in curves for end in (0, -1)]).reshape(-1, 3)
    for index, group in enumerate(scipy.spatial.KDTree(ends).query_ball_point(ends, JOINED)):
        curves[index // 2][:, -(index % 2)] = ends[min(group)]
    return [curve for curve in curves if np.ptp(curve[:2], axis=1).max() > SAME]
