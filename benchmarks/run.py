"""Run the benchmarks: all of them, or those named, as in ``python benchmarks/run.py margin roots``."""

import importlib
import sys
from pathlib import Path

import timing

if __name__ == "__main__":
    every = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    for name in sys.argv[1:] or every:
        module = importlib.import_module(f"bench_{name}")
        print(module.__doc__, flush=True)
        module.run()
    sys.exit(f"{len(timing.missed)} targets missed" if timing.missed else 0)
