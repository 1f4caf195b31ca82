"""Lyapunov-Krasovskii conditions for x' = A x + Ad x(t - d(t)). Time is in units of the largest delay h."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import DelayKitWarning
from .inequalities import Certificate, Lmi, SolverFailure, mirrored

PRECISION = 1e-6  # relative, of the bound
CLOSE_ENOUGH = 1e-4  # relative; with the bound known this well, a solver that fails only ends the search
SOLVER_TOLERANCE = 1e-12  # near the bound the margin shrinks with the square of the distance, or faster
FARTHEST = 2.0**20  # times the first trial, where no exact margin limits the search
ADVICE = "lower the order, rescale the states, or use delay_margin"


def bessel_legendre(A: Array, Ad: Array, order: int) -> Lmi:
    """A constant delay (Seuret and Gouaisbaut 2015). Order 0 is Jensen's inequality, and 1 Wirtinger's."""
    size = len(A)
    now, past, *moments = np.split(np.eye((order + 2) * size), order + 2)
    flow = A @ now + Ad @ past
    # The projections of x' on the Legendre polynomials, by parts.
    projections = [
        now - (-1) ** k * past - sum((2 * i + 1) * (1 - (-1) ** (k + i)) * moments[i] for i in range(k))
        for k in range(order + 1)
    ]
    state, drift = np.vstack([now, *moments]), np.vstack([0 * now, *projections[:order]])
    pushed = np.vstack([flow, *(0 * moment for moment in moments)])
    places = np.split(np.eye((order + 1) * size), order + 1)[1:]

    def inequalities(v: Mapping[str, Any], p: Mapping[str, Any], _: Callable[[Any], Any]) -> list[Any]:
        P, S, R = v["P"], v["S"], v["R"]
        half = state.T @ P @ drift + p["h"] * (state.T @ P @ pushed)
        change = half + half.T + now.T @ S @ now - past.T @ S @ past + p["h2"] * (flow.T @ R @ flow)
        change = change - sum((2 * k + 1) * (part.T @ R @ part) for k, part in enumerate(projections))
        return [P + sum((2 * k + 1) * (place.T @ S @ place) for k, place in enumerate(places)), S, R, -change]

    return Lmi(
        inequalities, {"P": (order + 1) * size, "S": size, "R": size}, {}, ["h", "h2"], tolerance=SOLVER_TOLERANCE
    )


def reciprocally_convex(A: Array, Ad: Array, rate: float) -> Lmi:
    """A delay in [0, h] that grows no faster than `rate` (Park, Ko and Jeong 2011)."""
    size = len(A)
    now, delayed, past = np.split(np.eye(3 * size), 3)
    flow, gaps = A @ now + Ad @ delayed, np.vstack([now - delayed, delayed - past])

    def inequalities(v: Mapping[str, Any], p: Mapping[str, Any], join: Callable[[Any], Any]) -> list[Any]:
        P, S, R = v["P"], v["S"], v["R"]
        coupled, half = join(mirrored([[R], [v["W"], R]])), p["h"] * (now.T @ P @ flow)
        change = (
            half
            + half.T
            + now.T @ S @ now
            - past.T @ S @ past
            + p["h2"] * (flow.T @ R @ flow)
            - gaps.T @ coupled @ gaps
        )
        if rate >= 1:
            return [P, S, coupled, -change]
        return [P, S, v["Q"], coupled, (1 - rate) * (delayed.T @ v["Q"] @ delayed) - now.T @ v["Q"] @ now - change]

    return Lmi(
        inequalities,
        dict.fromkeys("PSRQ" if rate < 1 else "PSR", size),
        {"W": (size, size)},
        ["h", "h2"],
        tolerance=SOLVER_TOLERANCE,
    )


def independent_of_delay(A: Array, Ad: Array, rate: float) -> Certificate | None:
    """Krasovskii's condition, which holds for a delay of any length."""
    scale = np.abs(A).max() + np.abs(Ad).max()

    def inequalities(v: Mapping[str, Any], _: Mapping[str, Any], join: Callable[[Any], Any]) -> list[Any]:
        P, S = v["P"], v["S"]
        return [P, S, -join(mirrored([[(A.T @ P + P @ A) / scale + S], [Ad.T @ P / scale, -(1 - rate) * S]]))]

    return Lmi(inequalities, dict.fromkeys("PS", len(A)), {}, []).attempt({}) if rate < 1 else None


def largest_delay(lmi: Lmi, ceiling: float, first: float) -> tuple[float, Certificate]:
    """The largest delay below `ceiling` that has a certificate, by bisection."""
    low, high, best = 0.0, ceiling, None
    while high > PRECISION * min(ceiling, first) and low < high * (1 - PRECISION):
        if math.isinf(high) and low >= FARTHEST * first:
            break
        try:
            trial, certificate = _decided(lmi, low, high if math.isfinite(high) else max(3 * low, 2 * first))
        except SolverFailure as failure:
            if best is None:
                raise SolverFailure(f"{failure}, so no delay is certified; {ADVICE}") from None
            if low < high * (1 - CLOSE_ENOUGH):
                warnings.warn(f"{failure}: the bound is certified, but may not be the largest", DelayKitWarning, 4)
            break
        if certificate:
            low, best = trial, certificate
        else:
            high = trial
    if best is None:  # the conditions hold for a short enough delay in any system that is stable without it
        raise SolverFailure(f"the LMI solver could certify no delay, though the system bears a short one; {ADVICE}")
    return low, best


def _decided(lmi: Lmi, low: float, high: float) -> tuple[float, Certificate | None]:
    """A delay between the two, and its answer. A failure says nothing, so another delay is tried."""
    *trials, last = (low + share * (high - low) for share in (0.5, 0.7, 0.3))
    for trial in trials:
        with suppress(SolverFailure):
            return trial, lmi.attempt({"h": trial, "h2": trial**2})
    return last, lmi.attempt({"h": last, "h2": last**2})
