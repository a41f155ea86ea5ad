"""The exports of systems that measure joint angles. Each reader returns None for a table that is not of its kind."""

import re

import numpy as np

from device_profiles.samples import SIDES
from streamer.importers.angles import as_flexion, read_flexion
from streamer.importers.cells import key
from streamer.importers.columns import Floats
from streamer.importers.force_plates import PLATES, plate_stream
from streamer.importers.options import FileOptions
from streamer.importers.recording import Signals
from streamer.importers.table import Table
from streamer.importers.timeline import EARLIEST_UNIX_S, LATEST_UNIX_S, read_timeline

_OPENSIM_KNEE = "(.*_)?knee_(angle|flexion)_{0}(_value)?"
_OPENSIM_FORCE = r"{0}_ground_force\d?_vy|ground_force_{0}\d?_vy|ground_force_calcn_{0}_vy"
_OPENSIM_UNITS = {
    "indegrees_yes": "deg",
    "indegrees_no": "rad",
    "angles_are_in_degrees": "deg",
    "angles_are_in_radians": "rad",
}
IMPOSSIBLE_STEP_DEG = 15.0


def _matching(table: Table, pattern: str, side: str) -> list[int]:
    return [index for index, name in enumerate(table.names) if re.fullmatch(pattern.format(side[0]), key(name))]


def read_opensim(table: Table, options: FileOptions) -> Signals | None:
    """Knee angles, and the vertical ground forces whose names give their side."""
    knees = {side: found for side in SIDES if (found := _matching(table, _OPENSIM_KNEE, side))}
    forces = {side: found for side in SIDES if (found := _matching(table, _OPENSIM_FORCE, side))}
    if not (knees or forces):
        return None
    header = [key(line) for line in table.preamble]
    if {"speeds", "accelerations"} & set(header):
        raise table.error(None, "it holds the joints' speeds or accelerations. Give the file of their coordinates.")
    unit = next((_OPENSIM_UNITS[line] for line in header if line in _OPENSIM_UNITS), None)
    timeline = read_timeline(table, options)
    streams = [
        timeline.stream(f"{side}_knee", "angle", read_flexion(table, options, columns[0], unit)[:, None])
        for side, columns in knees.items()
    ]
    for side, columns in forces.items():
        stream = timeline.stream(f"{side}_foot", "pressure", table.matrix(columns).sum(axis=1, keepdims=True))
        streams.append(plate_stream(stream, table.problems))
    layout = PLATES if forces else None
    return Signals(streams, layout, timeline.started_ms, table.problems)


def _tropx_angles_deg(table: Table, side: str) -> Floats | None:
    stated = next((table.numbers(name) for name in (f"{side}_y", f"{side}_knee", side) if name in table), None)
    quaternion = [f"{side[0]}q_{axis}" for axis in "wxyz"]
    if not all(name in table for name in quaternion):
        return stated
    w, x, y, z = table.matrix(quaternion).T
    computed: Floats = np.degrees(np.arctan2(2 * (x * z + w * y), 1 - 2 * (y * y + z * z)))
    if stated is None:
        return computed
    # Early versions wrote Euler angles that turn over past 90°, where x jumps to ±180°.
    is_turned_over = np.abs(table.numbers(f"{side}_x")) > 90 if f"{side}_x" in table else False
    return np.where(is_turned_over, computed, stated)


def _without_absences(angles_deg: Floats) -> Floats:
    """An absent leg is written as 0. A straight one is too, but it does not get there or leave in one step."""
    edges = np.flatnonzero(np.diff(angles_deg == 0, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2):
        around_deg = np.abs(angles_deg[max(0, start - 1) : stop + 1])
        if stop - start == len(angles_deg) or (around_deg > IMPOSSIBLE_STEP_DEG).any():
            angles_deg[start:stop] = np.nan
    return angles_deg


def read_tropx(table: Table, options: FileOptions) -> Signals | None:
    """Both forms: relative quaternions with Euler angles, and the older one with an angle for each knee."""
    relative = next((name for name in ("relative_s", "relative") if name in table), None)
    is_titled = any("tropx" in key(line) for line in table.preamble)
    if not (is_titled or "lq_w" in table or (relative and "timestamp" in table)):
        return None
    angles_deg = {side: found for side in SIDES if (found := _tropx_angles_deg(table, side)) is not None}
    if not angles_deg:
        return None
    timeline = read_timeline(table, options, relative)
    streams = [
        timeline.stream(
            f"{side}_knee", "angle", as_flexion(table, options, f"the {side} knee", _without_absences(each))[:, None]
        )
        for side, each in angles_deg.items()
    ]
    first_ms = table.numbers("timestamp")[0] if "timestamp" in table and table.is_numeric("timestamp") else 0
    started_ms = round(first_ms) if EARLIEST_UNIX_S < first_ms / 1000 < LATEST_UNIX_S else timeline.started_ms
    return Signals(streams, None, started_ms, table.problems)
