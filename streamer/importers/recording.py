"""What every reader returns, and how a file's samples are paced into an engine."""

import hashlib
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from device_profiles.samples import InsoleLayout, Samples
from streamer.engine.inputs import Decoded, Input, Tick
from streamer.engine.settings import Settings

BLOCKS_PER_SECOND = 10
ENOUGH_LOAD_HZ = 250  # The engine keeps a fixed number of samples, which at a force plate's rate is under one jump.
LONGEST_SILENCE_S = 10  # A longer gap in a file gets no packets beyond this.


class Signals(NamedTuple):
    """Whole streams, each in order of time, on the file's own axis. `layout` describes the pressure cells."""

    streams: Sequence[Samples]
    layout: InsoleLayout | None = None
    started_ms: int = 0  # Unix time of the first sample, if the file says
    problems: Sequence[str] = ()


class Recording(NamedTuple):
    """`problems` tells the user what was passed over. It is complete once the inputs have been read."""

    settings: Settings
    inputs: Iterable[Input]
    problems: Sequence[str] = ()


def _thinned(stream: Samples) -> Samples:
    """Load at twice the rate that is enough, or more, as the means of whole groups of samples."""
    rows = stream.rows
    if stream.kind == "pressure" and len(rows) > 100:
        step_s = float(np.median(np.diff(rows[:, 0])))
        size = int(min(1.001 / (max(step_s, 1e-6) * ENOUGH_LOAD_HZ), len(rows) // 2))
        if size > 1:
            groups = rows[: len(rows) // size * size].reshape(-1, size, rows.shape[1])
            rows = groups.mean(axis=1)
            rows[groups[:, -1, 0] - groups[:, 0, 0] > 4 * size * step_s, 1:] = np.nan
    return stream._replace(rows=np.ascontiguousarray(rows))


def as_recording(signals: Signals) -> Recording:
    streams = [_thinned(stream) for stream in signals.streams if len(stream.rows)]
    digest = hashlib.sha256()
    for stream in streams:
        digest.update(np.nan_to_num(stream.rows).round(3).tobytes())
    start_s = min(float(stream.rows[0, 0]) for stream in streams)
    settings = Settings(
        f"file-{digest.hexdigest()[:12]}", started_ms=signals.started_ms, start_s=start_s, file_layout=signals.layout
    )
    return Recording(settings, _paced(streams, start_s, signals.started_ms), signals.problems)


def _paced(streams: Sequence[Samples], start_s: float, started_ms: int) -> Iterator[Input]:
    times_s = [np.ascontiguousarray(stream.rows[:, 0]) for stream in streams]
    end_s = max(float(time_s[-1]) for time_s in times_s)
    cursors, block, heard_s = [0] * len(streams), 0, start_s
    while any(cursor < len(time_s) for cursor, time_s in zip(cursors, times_s, strict=True)):
        block += 1
        until_s = start_s + block / BLOCKS_PER_SECOND
        readings = []
        for index, stream in enumerate(streams):
            first, cursors[index] = cursors[index], int(times_s[index].searchsorted(until_s + 1e-6))
            if cursors[index] > first:
                readings.append(stream._replace(rows=stream.rows[first : cursors[index]]))
        if readings:
            heard_s = until_s
            yield Decoded(round(min(until_s, end_s) * 1e9), readings)
        if block % BLOCKS_PER_SECOND == 0 and until_s < end_s + 0.05:
            yield Tick(round(until_s * 1e9), started_ms + 1000 * block // BLOCKS_PER_SECOND)
        if until_s - heard_s > LONGEST_SILENCE_S:
            next_s = min(
                time_s[cursor] for cursor, time_s in zip(cursors, times_s, strict=True) if cursor < len(time_s)
            )
            block = max(block, math.floor((next_s - start_s) * BLOCKS_PER_SECOND) - 1)
