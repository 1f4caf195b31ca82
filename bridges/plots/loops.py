"""Bode and Nyquist plots."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ...numeric.arrays import Array
from ...numeric.frequency.loop_gain import broken_at
from ...numeric.frequency.unwrapping import refined
from ...symbolic.models.connections import as_block
from ..frequency.loop_gain import OpenLoop, plant_and_controller
from ..frequency.margins import Margins
from ..frequency.response import FrequencyResponse, sampled_response
from ..lowering.measured_loop import measured_band
from ..lowering.numeric_form import longest_path, loop_matrix, with_numbers
from .style import DASHES, GUIDE, LINE, MARK, finish, split

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = (LINE, "#e08a1e", "#2e8b57", "#a9a0d8")  # of outputs; none is the colour of a margin
MOST_CURVES = 8


def _loop_response(result: Margins) -> FrequencyResponse:
    """The loop gain at each input, around the frequencies that matter."""
    with np.errstate(all="ignore"):
        plant, controller = plant_and_controller(with_numbers(result.model))
        if band := measured_band(plant):
            matrix, delay = loop_matrix(plant, controller or as_block(1)), longest_path(controller or plant)

            def measured(s: Array) -> Array:
                return np.stack([broken_at(matrix(s), channel)[0] for channel in range(plant.inputs)], axis=1)[
                    :, :, None
                ]

            return sampled_response(result.model, measured, refined(measured, band[0], delay, 0.2)[0], band[0], delay)
        gains = OpenLoop.of(with_numbers(result.model)).gains

        def transfer(s: Array) -> Array:
            return np.stack([gain.values(s.imag) for gain in gains], axis=1)[:, :, None]

        marks = [
            w
            for w, _ in (*result.phase_margins[:20], *result.gain_margins[:3], (result.ms_frequency, 0))
            if 0 < w < math.inf
        ]
        low = min(marks, default=gains[0].slowest) / 30
        high = max(marks, default=gains[0].fastest) * (1.5 if len(result.gain_margins) > 2 else 30)
        landmarks, delay = gains[0].closed.landmarks(), gains[0].delay
        grid = np.union1d(np.geomspace(low, min(high, result.frequency_limit), 400), marks)
        return sampled_response(result.model, transfer, refined(transfer, grid, delay, 0.1)[0], landmarks, delay)


def _curves(part: Array, loops: bool) -> list[tuple[Array, dict[str, Any]]]:
    """Each entry with its style: a dash for each input and a colour for each output. `loops` holds one per input."""
    if part.ndim == 1 or part.shape[1:] == (1, 1):
        return [(part.ravel(), {"color": LINE, "linestyle": DASHES[0], "label": None})]
    curves = []
    for k, (row, column) in enumerate(_shown(part)):
        dash, colour = (k % 4, k // 4) if 1 in part.shape[1:] else (column, row)
        label = f"loop at u{row + 1}" if loops else f"y{row + 1}" + f" from u{column + 1}" * (part.shape[2] > 1)
        curves.append((part[:, row, column], {"color": COLOURS[colour], "linestyle": DASHES[dash], "label": label}))
    return curves


def _shown(part: Array) -> list[tuple[int, int]]:
    rows, columns = part.shape[1:]
    places = [(row, column) for row in range(rows) for column in range(columns)]
    return places[:MOST_CURVES] if 1 in (rows, columns) else [place for place in places if max(place) < len(DASHES)]


def _title(result: FrequencyResponse | Margins, response: FrequencyResponse) -> str:
    title = _verdict(result) if isinstance(result, Margins) else "Frequency response"
    curves = math.prod(map(int, response.values.shape[1:]))
    shown = len(_shown(response.values)) if curves > 1 else 1
    return title + f" ({shown} of {curves} curves)" * (shown < curves)


def _verdict(result: Margins) -> str:
    return (
        "Closed loop stable"
        if result.stable
        else "Closed loop UNSTABLE: " + result.reason.partition(".")[0].partition(":")[0][:60]
    )


def draw_bode(result: FrequencyResponse | Margins, ax: Axes) -> None:
    response = _loop_response(result) if isinstance(result, Margins) else result
    below, order = split(ax), np.argsort(response.frequencies)
    with np.errstate(divide="ignore"):
        decibels = 20 * np.log10(response.magnitude)
    for axes, part in ((ax, decibels), (below, response.phase)):
        for column, style in _curves(part, isinstance(result, Margins)):
            axes.semilogx(
                response.frequencies[order], column[order], **style | ({"label": None} if axes is below else {})
            )
    finite = decibels[np.isfinite(decibels)]
    if len(finite) and np.ptp(finite) > 160:  # a pole or a zero on the axis
        # The frequencies crowd round it, so the usual gain is read at even steps.
        w = response.frequencies[order]
        even = decibels[order][w.searchsorted(np.geomspace(w[w > 0][0], w[-1], 100))] if w[-1] else finite
        usual = np.median(even[np.isfinite(even)] if np.isfinite(even).any() else finite)
        ax.set_ylim(max(finite.min(), usual - 100), min(finite.max() + 5, usual + 60))
    if isinstance(result, Margins):
        _mark_margins(result, response, ax, below)
    finish(ax, "", "gain (dB)", _title(result, response))
    if len(ax.get_legend_handles_labels()[0]) > 6:
        ax.legend(fontsize="x-small", framealpha=0.9, ncols=3)
    finish(below, "frequency (rad/s)", "phase (degrees)")


def _mark_margins(result: Margins, response: FrequencyResponse, above: Axes, below: Axes) -> None:
    above.axhline(0, color=GUIDE, linewidth=1)
    for channel, phases in zip(
        result.channels or (result,), response.phase.reshape(len(response.phase), -1).T, strict=True
    ):
        for w, degrees in channel.phase_margins[:20]:
            phase = np.interp(w, response.frequencies, phases)
            label = f"phase margin {degrees:.4g}°" if degrees == result.phase_margin and result.stable else None
            below.plot([w, w], [phase - degrees, phase], color=MARK, linewidth=2.5, marker="_", label=label)
        limiting = [pair for pair in channel.gain_margins[3:] if pair[1] in (result.gain_range or ())]
        for w, ratio in (*channel.gain_margins[:3], *limiting[:2]):
            level = 20 * math.log10(ratio)
            label = f"gain margin {level:.4g} dB" if ratio in (result.gain_range or ()) else None
            above.plot([w, w], [-level, 0], color=MARK, linewidth=2.5, marker="_", label=label)
    below.axhline(-180, color=GUIDE, linewidth=1)


def draw_nyquist(result: FrequencyResponse | Margins, ax: Axes) -> None:
    response = _loop_response(result) if isinstance(result, Margins) else result
    circle = np.exp(1j * np.linspace(0, math.tau, 200))
    for column, style in _curves(response.values, isinstance(result, Margins)):
        curve = np.where(np.abs(column) < 1e4 * np.median(np.abs(column)) + 100, column, np.nan)
        ax.plot(curve.real, curve.imag, **style)
        ax.plot(curve.real, -curve.imag, color=LINE, alpha=0.2, linewidth=1)
        for index in (
            np.flatnonzero(np.abs(curve[:-1]) < 1.6)[:1]
            if isinstance(result, Margins)
            else [len(curve) // 2][: len(curve) - 2]
        ):
            start, end = curve[index], curve[index + 1]
            ax.annotate(
                "",
                (end.real, end.imag),
                (start.real, start.imag),
                arrowprops={"arrowstyle": "-|>", "color": LINE, "mutation_scale": 16},
            )
    ax.plot(-1, 0, "+", color="black", markersize=12)
    if isinstance(result, Margins):
        ax.plot(circle.real, circle.imag, color=GUIDE, linestyle=":", linewidth=1)
        if result.stable:
            ax.plot(
                circle.real / result.ms - 1,
                circle.imag / result.ms,
                color=MARK,
                linestyle="--",
                label=f"Ms = {result.ms:.4g}",
            )
            if math.isfinite(result.phase_margin):
                point = -np.exp(1j * math.radians(result.phase_margin))
                ax.plot(point.real, point.imag, "o", color=MARK, label=f"phase margin {result.phase_margin:.4g}°")
            for ratio in (ratio for ratio in result.gain_range or () if 0 < ratio < math.inf):
                ax.plot(-1 / ratio, 0, "s", color=MARK, markerfacecolor="white", label=f"gain margin {ratio:.4g}")
        reach = min(max([2.2, *(1.2 / ratio for _, ratio in result.gain_margins[:3])]), 15)
        ax.set(xlim=(-1.15 * reach, 0.95 * reach), ylim=(-0.75 * reach, 0.6 * reach))
    ax.set_aspect("equal", "box" if isinstance(result, Margins) else "datalim")
    finish(ax, "real part", "imaginary part", _title(result, response))
