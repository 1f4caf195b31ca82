"""Minimising a function with kinks over a box."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Array

Objective = Callable[[Array], tuple[float, Array]]

MOST_EVALUATIONS, MOST_BISECTIONS = 260, 30
SMALLEST_STEP = 1e-9
DECREASE, FLATTENING = 1e-4, 0.7


def minimise(objective: Objective, start: Array) -> tuple[float, Array]:
    """The least value found in the unit box, and its place.

    This is BFGS with a weak Wolfe line search, which keeps converging where roots tie or merge (Lewis and
    Overton 2013). SciPy's strong Wolfe search stops at the first kink. The box is mapped by a sine.
    """

    def mapped(y: Array) -> tuple[float, Array]:
        value, gradient = objective((1 + np.sin(y)) / 2)
        return value, gradient * np.cos(y) / 2

    y = np.arcsin(np.clip(2 * start - 1, -0.999, 0.999))
    value, gradient = mapped(y)
    inverse = np.eye(len(y)) * 0.2 / (np.linalg.norm(gradient) + 1e-300)
    spent = 0
    while spent < MOST_EVALUATIONS * (1 + len(y) / 4):
        direction = -inverse @ gradient
        direction /= max(1.0, float(np.linalg.norm(direction)))
        slope, low, high, length, accepted = gradient @ direction, 0.0, np.inf, 1.0, None
        for _ in range(MOST_BISECTIONS if slope < 0 else 0):
            trial, spent = mapped(y + length * direction), spent + 1
            if not trial[0] < value + DECREASE * length * slope:
                high = length
            else:
                accepted, low = (length, *trial), length
                if trial[1] @ direction >= FLATTENING * slope:
                    break
            if (high - low) * np.linalg.norm(direction) < SMALLEST_STEP:
                break
            length = 2 * low if np.isinf(high) else (low + high) / 2
        if accepted is None:
            break
        step, change = accepted[0] * direction, accepted[2] - gradient
        y, value, gradient = y + step, accepted[1], accepted[2]
        if (curvature := step @ change) > 0:
            shear = np.eye(len(y)) - np.outer(step, change) / curvature
            inverse = shear @ inverse @ shear.T + np.outer(step, step) / curvature
        if np.linalg.norm(step) < SMALLEST_STEP:
            break
    return value, (1 + np.sin(y)) / 2
