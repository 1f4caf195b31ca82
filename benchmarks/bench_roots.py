"""Roots beside tdcpy, tdscontrol and qpmr."""

import contextlib
import logging
import math

import numpy as np
import qpmr
import tdcpy
from systems import case, dense, first_order_chain
from tdscontrol import pytdscontrol
from timing import in_fresh_process, milliseconds, report, seconds

import delaykit as dk


def with_tdcpy(matrices: np.ndarray, delays: list[float], line: float) -> np.ndarray:
    return tdcpy.roots(tdcpy.RDDE(np.stack(matrices, 2), np.array(delays, float)), r=line)[0]


def with_tdscontrol(matrices: np.ndarray, delays: list[float], line: float) -> np.ndarray:
    system = pytdscontrol.tds([np.asfortranarray(A) for A in matrices], list(map(float, delays)))
    return np.array(pytdscontrol.roots(system, line))


def with_delaykit(matrices: np.ndarray, delays: list[float], line: float) -> np.ndarray:
    return dk.roots(dk.DelaySystem(A=matrices, delays=delays), right_of=line).values


def agree(first: np.ndarray, second: np.ndarray) -> bool:
    return len(first) == len(second) and np.abs(first[:, None] - second).min(axis=1).max() < 1e-4


def from_case(name: str) -> tuple[np.ndarray, list[float], float]:
    found = case("roots", name)
    return np.array(found["model"]["A"]), found["model"]["delays"], found["right_of"]


def run() -> None:
    logging.disable(logging.WARNING)
    problems = {
        "Zhang's case 4": from_case("Zhang case 4"),
        "two pockets": from_case("two pockets at delay 1"),
        "chain of 10 masses": (first_order_chain(10), [0, 0.5], -1),
        "chain of 50 masses": (first_order_chain(50), [0, 0.5], -1),
        "dense, 10 states": (dense(10), [0, 1], -1),
        "dense, 40 states": (dense(40), [0, 1], -1),
    }
    ratios = []
    for name, problem in problems.items():
        found, times = with_delaykit(*problem), {}
        # tdscontrol needs half a minute for the long chain, so it cannot be the faster peer there.
        for peer in (with_tdcpy, with_tdscontrol)[: 1 if name == "chain of 50 masses" else 2]:
            with contextlib.suppress(RuntimeError):
                answer = peer(*problem)
                if agree(found, answer[answer.real >= problem[2]]):
                    times[peer.__name__.removeprefix("with_")] = seconds(lambda p=problem, f=peer: f(*p))
        peer_name = min(times, key=times.get)
        ours = seconds(lambda p=problem: with_delaykit(*p))
        ratios.append(times[peer_name] / ours)
        least = 30 if name == "chain of 50 masses" else 1
        report(
            f"{name}: times as fast as {peer_name}", ratios[-1], least=least, note=milliseconds(ours, times[peer_name])
        )
    report("geometric mean of those", math.prod(ratios) ** (1 / len(ratios)), least=5)

    eight = case("roots", "eight delays")
    quasi, region = dk.load(eight["model"]).quasi, tuple(eight["region"])
    rows = np.array([[quasi.terms.get((k, delay), 0) for k in range(9)] for delay in quasi.delays], float)
    answers = []
    theirs = seconds(lambda: answers.append(qpmr.qpmr(rows, np.array(quasi.delays, float), region=region)[0]))
    assert agree(dk.roots(eight["model"], region=region).values, answers[0])
    ours = seconds(lambda: dk.roots(eight["model"], region=region))
    report("eight delays: times as fast as qpmr", theirs / ours, least=50, note=milliseconds(ours, theirs))

    setup = "from systems import chain, dk; import scipy.linalg, scipy.sparse.linalg; model = chain({})"
    (short, _), (long, megabytes) = (
        min(in_fresh_process(setup.format(masses), "assert dk.stability(model).stable") for _ in range(3))
        for masses in (200, 2000)
    )
    report("verdict, 2,000 masses: times as long as 200", long / short, most=30, note=milliseconds(long, short))
    report("verdict, 2,000 masses: peak MB", megabytes, most=1000)
