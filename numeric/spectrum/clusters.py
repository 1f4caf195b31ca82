"""Multiple and nearly multiple roots, from integrals round a circle that stays clear of the rounding noise."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Array

if TYPE_CHECKING:
    from .characteristic import CharacteristicFunction

NODES = np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)
CLEAN = 1e-5  # a count this near a whole number shows that no root and no noise is near the circle


class Disc(NamedTuple):
    """It holds `count` roots. ``sums[k]`` is the sum of their k-th powers, in units of the disc, to `noise`."""

    centre: complex
    radius: float
    count: int  # type: ignore[assignment]
    sums: Array
    noise: float

    @property
    def mean(self) -> complex:
        mean = complex(self.centre + self.radius * self.sums[1] / self.count)
        return mean if self.centre.imag else complex(mean.real)

    @property
    def blur(self) -> float:
        """How far apart the roots may be that `members` gives as one."""
        return float(self.radius * self.noise ** (1 / self.count))

    def members(self) -> list[tuple[complex, int]]:
        """The roots with their multiplicities, as far as floating point can tell them apart."""
        coefficients = [1 + 0j]
        for order in range(1, self.count + 1):  # Newton's identities
            coefficients.append(-np.dot(coefficients[::-1], self.sums[1 : order + 1]) / order)
        points = np.roots(coefficients if self.centre.imag else np.real(coefficients))
        blur = 4 * self.blur / self.radius
        return [(complex(self.centre + self.radius * group.mean()), len(group)) for group in groups(points, blur)]


def groups(points: Array, gap: float | Array) -> list[Array]:
    """Split points into groups that are more than `gap` apart."""
    close = np.abs(points[:, None] - points) <= gap
    labels = np.arange(len(points))
    while not np.array_equal(labels, lowest := np.where(close | close.T, labels, len(points)).min(axis=1)):
        labels = lowest
    return [points[labels == label] for label in np.unique(labels)]


def disc_around(function: CharacteristicFunction, point: complex, smallest: float, largest: float) -> Disc | None:
    """The cleanest circle around the cluster at `point`. One near the real axis is centred on it."""
    best: Disc | None = None
    radius = smallest
    while radius < largest:
        centre = complex(point.real) if abs(point.imag) < radius else point
        slopes = function.log(centre + radius * NODES, np.full(len(NODES), radius))[1] * radius * NODES
        total = complex(slopes.mean())
        count = round(total.real) if np.isfinite(total) else -1
        noise = max(abs(total - count), 1e-15 * max(1, abs(centre) / radius))
        if best and (count != best.count or noise > best.noise):
            break
        if 0 < count < len(NODES) / 2 and noise < CLEAN:
            sums = np.array([(slopes * NODES**power).mean() for power in range(count + 1)])
            best = Disc(centre, radius, count, sums, noise)
        radius *= 4
    return best
