"""Timing, peak memory, and the table of targets that the benchmarks print."""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

from sympy.core.cache import clear_cache

missed: list[str] = []


def seconds(work: Callable[[], object], budget: float = 1.0) -> float:
    """The best of as many runs as fit into `budget` seconds. SymPy's cache is emptied before each."""
    best, spent = float("inf"), 0.0
    while spent < budget:
        clear_cache()
        start = time.perf_counter()
        work()
        elapsed = time.perf_counter() - start
        best, spent = min(best, elapsed), spent + elapsed
    return best


def side_by_side(ours: Callable[[], object], theirs: Callable[[], object]) -> tuple[float, float]:
    """The best times of two short pieces of work, taken in turns so that both meet the same machine."""
    rounds = [(seconds(ours, 0.05), seconds(theirs, 0.05)) for _ in range(20)]
    return min(pair[0] for pair in rounds), min(pair[1] for pair in rounds)


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def in_fresh_process(setup: str, work: str) -> tuple[float, float]:
    """(seconds for `work`, peak megabytes of the whole process). Linux only."""
    script = (
        f"import time\n{setup}\nstart = time.perf_counter()\n{work}\nelapsed = time.perf_counter() - start\n"
        "print(elapsed, open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parent, stdout=subprocess.PIPE, check=True)
    elapsed, kilobytes = run.stdout.split()[-2:]
    return float(elapsed), int(kilobytes) / 1024


def import_seconds(*imports: str) -> list[float]:
    """The best time for each list of modules. They are taken in turns, so that all meet the same machine."""
    rounds = [[in_fresh_process("", f"import {modules}")[0] for modules in imports] for _ in range(15)]
    return [min(times) for times in zip(*rounds, strict=True)]


def report(what: str, figure: float, *, least: float | None = None, most: float | None = None, note: str = "") -> None:
    met = (least is None or figure >= least) and (most is None or figure <= most)
    target = f">= {least:g}" if least is not None else f"<= {most:g}" if most is not None else ""
    print(f"  {what:<62} {figure:>9.3g}  {target:<8} {'' if met else 'MISSED':<6} {note}", flush=True)
    if not met:
        missed.append(what)


def milliseconds(ours: float, theirs: float) -> str:
    return f"{1000 * ours:.4g} ms against {1000 * theirs:.4g} ms"
