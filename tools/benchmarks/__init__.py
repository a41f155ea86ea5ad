"""Benchmarks. Each yields rows, measured beside their baselines in the same run."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


class Result(NamedTuple):
    what: str
    ours: str
    beside: str
    outcome: str
    target: str
    is_met: bool


def best_s(*rivals: Callable[[], object], repeats: int = 7) -> list[float]:
    """The least CPU time of each. They take turns, so that a busy spell of the machine falls on all."""
    times_s: list[list[float]] = [[] for _ in rivals]
    for _ in range(repeats):
        for work, own_s in zip(rivals, times_s, strict=True):
            began_s = time.process_time()
            work()
            own_s.append(time.process_time() - began_s)
    return [min(each) for each in times_s]


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
