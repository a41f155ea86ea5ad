"""`replay --speed max` of an hour of running."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from mcap.reader import NonSeekingReader

from tools.benchmarks import Result, best_s

COMMAND = (sys.executable, "-m", "streamer")
HOUR_S = 3600


def simulated(scratch: Path, duration_s: int) -> Path:
    path = scratch / f"{duration_s}.mcap"
    subprocess.run(
        [*COMMAND, "simulate", "run", "--duration", str(duration_s), "--out", path],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    return path


def _read(path: Path) -> int:
    with path.open("rb") as file:
        return sum(1 for _ in NonSeekingReader(file).iter_messages(log_time_order=False))


def measure(scratch: Path) -> Iterator[Result]:
    path = simulated(scratch, HOUR_S)
    (reading_s,), began_s = best_s(lambda: _read(path), repeats=1), time.time()
    subprocess.run([*COMMAND, "replay", path, "--speed", "max", "--jsonl"], check=True, stdout=subprocess.DEVNULL)
    ours_s = time.time() - began_s
    outcome = f"{ours_s / reading_s:.1f}×; {HOUR_S / ours_s:.0f}× real time"
    is_met = ours_s <= min(5 * reading_s, HOUR_S / 200)
    yield Result(
        "Replay of an hour, beside reading it with `mcap`",
        f"{ours_s:.1f} s",
        f"{reading_s:.1f} s",
        outcome,
        "≤ 5×; ≥ 200×",
        is_met,
    )
