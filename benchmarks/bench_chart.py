"""Charts beside tdscontrol, and closed forms beside the import of SymPy."""

import numpy as np
from bench_roots import with_tdscontrol
from systems import ROOT, case
from timing import import_seconds, in_fresh_process, milliseconds, report, seconds

import delaykit as dk

ZHANG = ROOT / "examples/models/zhang.toml"
WHOLE_CONDITIONS = [
    "s + a + b*exp(-s)",
    "s^2 + k + p*exp(-tau*s)",
    "(s + 1)^3 + K*exp(-tau*s)",
    "s + a*exp(-tau*s) + b*exp(-2*tau*s)",
    "s^2 + c*s + k + (d*s + p)*exp(-tau*s)",
]


def chart(points: int) -> np.ndarray:
    grid = np.linspace(0, 3, points)
    return dk.stability_chart(dk.load(ZHANG), {"tau1": grid, "tau2": grid}).stable


def point_by_point() -> np.ndarray:
    matrices, grid = np.array(case("roots", "Zhang case 4")["model"]["A"]), np.linspace(0, 3, 61)
    return np.array([[not (with_tdscontrol(matrices, [0, a, b], -0.1).real > 0).any() for b in grid] for a in grid])


def run() -> None:
    answers = []
    theirs, ours = seconds(lambda: answers.append(point_by_point())), seconds(lambda: chart(61))
    assert chart(61).sum() == 917
    note = f"{milliseconds(ours, theirs)}; they differ at {np.sum(answers[0] != chart(61))} points"
    report("Zhang's 61 x 61 chart: times as fast as tdscontrol", theirs / ours, least=50, note=note)

    # One long run is an average, so the small chart is averaged too.
    small = in_fresh_process("from bench_chart import chart", "for _ in range(100): chart(61)")[0] / 100
    elapsed, megabytes = in_fresh_process("from bench_chart import chart", "chart(1000)")
    report(
        "1,000 x 1,000: cost per point, over that of 61 x 61",
        elapsed / 1e6 / (small / 61**2),
        most=1,
        note=f"{elapsed:.3g} s",
    )
    report("1,000 x 1,000: peak MB", megabytes, most=1000)

    work = "assert not dk.stability_conditions('s^2 + c*s + k + (d*s + p)*exp(-tau*s)').implicit"
    ours, theirs = in_fresh_process("import delaykit as dk", work)[0], import_seconds("sympy")[0]
    report("conditions in four symbols: times SymPy's import", ours / theirs, most=3, note=milliseconds(ours, theirs))
    for text in WHOLE_CONDITIONS:
        work = f"found = dk.stability_conditions({text!r}); found.stable; found.unstable_roots"
        ours = in_fresh_process("import delaykit as dk", work)[0]
        report(f"{text}, whole: times SymPy's import", ours / theirs, most=3, note=milliseconds(ours, theirs))
