"""``python -m soak``, from the folder tests: draw problems, tally the outcomes, and fail unless they are sound."""

import argparse
import collections
import multiprocessing
import os
import resource
import signal
import sys
import time
import traceback

import delaykit as dk
from soak import Unsure, all_problems, solve

OUTCOMES = ("right", "refused", "wrong", "traceback", "hang", "unsure")
CPU_SECONDS = 60  # for a problem and its oracle; processor time, so that a busy machine makes no hang
ADDRESS_SPACE = 4 << 30  # the libraries reserve much that they never touch
MOST_REFUSED = 0.01


class Hang(BaseException):
    pass


def prepare():
    def stop(*_):
        raise Hang

    signal.signal(signal.SIGPROF, stop)
    resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE, ADDRESS_SPACE))


def outcome(task):
    start, kind, detail = time.process_time(), "right", ""
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
    try:
        solve(*task)
    except (Exception, Hang) as fault:
        kinds = {Unsure: "unsure", dk.DelayKitError: "refused", AssertionError: "wrong", Hang: "hang"}
        kind = next((name for base, name in kinds.items() if isinstance(fault, base)), "traceback")
        place = traceback.extract_tb(fault.__traceback__)[-1]
        detail = f"{type(fault).__name__} at {os.path.basename(place.filename)}:{place.lineno}: {str(fault)[:400]}"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return *task, kind, detail, time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="the starts of the names of problems, as in 'margin' or 'loop.matrix'")
    parser.add_argument("--count", type=int, default=10_500)
    parser.add_argument("--first", type=int, default=0, help="the first seed of each problem")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--replay", type=int, metavar="SEED", help="run one seed of one problem, with its traceback")
    options = parser.parse_args()
    if options.replay is not None:
        return solve(*options.only, options.replay)
    shares = {name: f.share for name, f in all_problems().items() if name.startswith(tuple(options.only) or "")}
    counts = {name: max(1, round(options.count * share / sum(shares.values()))) for name, share in shares.items()}
    tasks = sorted(
        ((name, options.first + seed) for name, count in counts.items() for seed in range(count)),
        key=lambda task: (task[1] - options.first) / counts[task[0]],
    )
    tallies = {name: collections.Counter() for name in (*shares, "all")}
    with multiprocessing.Pool(options.jobs, prepare) as pool:
        for name, seed, kind, detail, seconds in pool.imap_unordered(outcome, tasks, 4):
            for tally in (tallies[name], tallies["all"]):
                tally.update({kind: 1, "seconds": seconds})
                tally["slowest"] = max(tally["slowest"], seconds)
            if kind not in ("right", "unsure"):
                print(f"{kind}: {name} --replay {seed}: {detail}", flush=True)
    print(f"{'':36}" + "".join(f"{column:>10}" for column in (*OUTCOMES, "seconds", "slowest")))
    for name, tally in tallies.items():
        numbers = "".join(f"{tally[kind]:10}" for kind in OUTCOMES)
        print(f"{name:36}{numbers}{tally['seconds']:10.1f}{tally['slowest']:10.1f}")
    total = tallies["all"]
    faults = total["wrong"] + total["traceback"] + total["hang"]
    return int(faults > 0 or total["refused"] >= MOST_REFUSED * (total["right"] + total["refused"]))


if __name__ == "__main__":
    sys.exit(main())
