"""The project's own table of samples: `time_s`, then columns named for their sensor."""

import csv
from pathlib import Path

import numpy as np

from device_profiles.samples import SEGMENTS, SIDES, Cell, InsoleLayout, Region, Samples
from streamer.errors import InputError
from streamer.importers.recording import Signals

_REGIONS: tuple[Region, ...] = (*("forefoot",) * 4, "midfoot", "midfoot", "heel", "heel")
_MOTION = ("ax", "ay", "az", "gx", "gy", "gz", "qw", "qx", "qy", "qz")


def read_signals_csv(path: Path) -> Signals:
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            header, *lines = csv.reader(file)
        table = np.array([[float(cell or "nan") for cell in line] for line in lines if line])
        columns = dict(zip(header, table.T, strict=True))
        time_s = columns["time_s"]
    except (ValueError, KeyError, csv.Error):
        raise InputError(f"{path} is neither a capture nor a table of samples. See docs/files.md.") from None

    def rows(names: list[str]) -> np.ndarray:
        return np.column_stack([time_s, *(columns.get(name, np.full(len(time_s), np.nan)) for name in names)])

    streams, layout = [], None
    for side in SIDES:
        if f"{side}_p0" in columns:
            streams.append(Samples(f"{side}_foot", "pressure", rows([f"{side}_p{cell}" for cell in range(8)])))
            layout = InsoleLayout(tuple(map(Cell, _REGIONS)))
        elif f"{side}_force_n" in columns:
            streams.append(Samples(f"{side}_foot", "pressure", rows([f"{side}_force_n"])))
            layout = InsoleLayout(newtons_per_unit=1.0)
        if f"{side}_knee_deg" in columns:
            streams.append(Samples(f"{side}_knee", "angle", rows([f"{side}_knee_deg"])))
    for segment in SEGMENTS:
        if f"{segment}_gx" in columns or f"{segment}_qw" in columns:
            streams.append(Samples(segment, "motion", rows([f"{segment}_{name}" for name in _MOTION])))
    if not streams:
        raise InputError(f"{path} has no column of pressure, motion or knee angle. See docs/files.md.")
    return Signals(streams, layout)
