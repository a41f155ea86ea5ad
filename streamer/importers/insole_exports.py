"""The text exports of insole systems. Each reader returns None for a table that is not of its kind."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from device_profiles.samples import SIDES, Cell, InsoleLayout, Region
from streamer.importers.cells import key, plain
from streamer.importers.options import FileOptions
from streamer.importers.plain_table import without_dead_cells
from streamer.importers.recording import Signals
from streamer.importers.table import Table
from streamer.importers.timeline import read_timeline
from streamer.importers.units import LOAD


def _cells(heel: int, midfoot: int, forefoot: int) -> tuple[Cell, ...]:
    return (Cell("heel"),) * heel + (Cell("midfoot"),) * midfoot + (Cell("forefoot"),) * forefoot


# Fitted to the total force in Moticon's own exports of sizes 3 and 7. The sensors scale with the insole.
_OPENGO_AREAS_PCT = (6.04, 5.37, 6.51, 6.42, 6.41, 6.35, 8.85, 8.89, 7.65, 6.07, 6.10, 6.20, 5.06, 4.97, 6.15, 3.19)
_PEDAR_CELLS = _cells(26, 28, 45)
_LOADSOL_SENSOR = re.compile(r"(?P<insole>[^:]*[-_ ](?P<side>[lr]))(::(?P<zone>.+))?")
_LOADSOL_REGIONS: dict[str, Region] = {
    **dict.fromkeys(("heel", "back", "rear", "hindfoot", "rearfoot"), "heel"),
    **dict.fromkeys(("mid", "midfoot"), "midfoot"),
    **dict.fromkeys(("medial", "lateral", "front", "fore", "forefoot"), "forefoot"),
}


def read_opengo(table: Table, options: FileOptions) -> Signals | None:
    """The export's total force, shared among the cells by pressure times area."""
    names = {side: [f"{side} pressure {number}" for number in range(1, 17)] for side in SIDES}
    with_cells = [side for side in SIDES if all(name in table for name in names[side])]
    with_total = [side for side in SIDES if f"{side} total force" in table]
    if not (with_cells or with_total):
        return None
    timeline, streams = read_timeline(table, options), []
    has_cells = set(with_cells) >= set(with_total)
    has_force = set(with_total) >= set(with_cells) or not has_cells
    for side in with_cells if has_cells else with_total:
        loads = np.ones((len(table), 1))
        if has_cells:
            loads = without_dead_cells(table, side, table.matrix(names[side])) * _OPENGO_AREAS_PCT
        if has_force:
            sums = np.maximum(loads.sum(axis=1), 1e-9)
            loads *= (table.numbers(f"{side} total force") / sums)[:, None]
        streams.append(timeline.stream(f"{side}_foot", "pressure", loads))
    layout = InsoleLayout(_cells(4, 4, 8) if has_cells else (), newtons_per_unit=1.0 if has_force else None)
    stamps = (re.search(r"start timestamp\W+(\d{12,13})\b", plain(line)) for line in table.preamble)
    started_ms = next((int(stamp[1]) for stamp in stamps if stamp), timeline.started_ms)
    return Signals(streams, layout, started_ms, table.problems)


def _loadsol_columns(table: Table) -> Iterator[tuple[str, str, int, int]]:
    """Side, zone, column and column of time. A row above the header names each column's insole and zone."""
    sensors = table.split(table.preamble[-1]) if table.preamble else []
    time_column = None
    for index, (sensor, name) in enumerate(zip(sensors, table.names, strict=False)):
        found = _LOADSOL_SENSOR.fullmatch(plain(sensor))
        if name and not sensor.strip():
            time_column = index
        elif key(name).startswith("force") and found and time_column is not None:
            yield "left" if found["side"] == "l" else "right", found["zone"] or "total", index, time_column


def read_loadsol(table: Table, options: FileOptions) -> Signals | None:
    columns: dict[str, dict[str, int]] = {}
    time_columns = {}
    for side, zone, index, time_columns[side] in _loadsol_columns(table):
        if columns.setdefault(side, {}).setdefault(zone, index) != index:
            raise table.error(None, f"it has two {side} insoles. Choose with --column {side}_force=NUMBER.")
    if not columns:
        return None
    zones = [sorted(set(by_zone) - {"total"}) for by_zone in columns.values()]
    has_regions = bool(zones[0]) and zones[0] == zones[-1] and set(zones[0]) <= set(_LOADSOL_REGIONS)
    streams = []
    for side, by_zone in sorted(columns.items()):
        parts = [by_zone[zone] for zone in sorted(by_zone) if zone != "total"]
        used = parts if has_regions or "total" not in by_zone else [by_zone["total"]]
        unit = options.load_unit or LOAD.stated(table, used)
        if unit in (None, "raw"):
            raise table.error(None, f"{table.label(used[0])} is not in newtons. Give its unit with --load-unit.")
        timeline = read_timeline(table, options, time_columns[side])
        streams.append(timeline.stream(f"{side}_foot", "pressure", table.matrix(used) * LOAD.factors[unit]))
    cells = tuple(Cell(_LOADSOL_REGIONS[zone]) for zone in zones[0]) if has_regions else ()
    return Signals(streams, InsoleLayout(cells, newtons_per_unit=1.0), problems=table.problems)


def read_pedar(table: Table, options: FileOptions) -> Signals | None:
    """Cells are numbered from the heel, for the left insole and then again for the right. Their areas are not given."""
    insoles: list[dict[int, int]] = []
    for index, name in enumerate(map(key, table.names)):
        if re.fullmatch(r"[1-9][0-9]?", name):
            if not insoles or int(name) <= max(insoles[-1]):
                insoles.append({})
            insoles[-1][int(name)] = index
    masks = [key(line) for line in table.preamble]
    sides: Sequence[str] = [side for side in SIDES if any(re.match(rf"{side}_insole_\d", mask) for mask in masks)]
    is_whole = all(len(insole) == len(_PEDAR_CELLS) for insole in insoles)
    if not 1 <= len(insoles) <= 2 or not (sides or (is_whole and len(insoles) == 2)):
        return None
    if len(insoles) == 2:
        sides = SIDES
    elif options.side:
        sides = [options.side]
    elif len(sides) == 2:
        raise table.error(None, "it has the cells of one insole and names two. Give --side left or --side right.")
    if not is_whole:
        table.problems.append("it holds only some of the 99 cells, so contacts are those of that part of the foot")
    timeline = read_timeline(table, options)
    streams = []
    for side, insole in zip(sides, insoles, strict=True):
        loads = without_dead_cells(table, side, table.matrix(list(insole.values())))
        streams.append(timeline.stream(f"{side}_foot", "pressure", loads))
    return Signals(streams, InsoleLayout(_PEDAR_CELLS if is_whole else ()), timeline.started_ms, table.problems)


def read_stappone(table: Table, options: FileOptions) -> Signals | None:
    """Raw counts, whose places and scale the export does not give."""
    names = [f"pressure_{number:02}" for number in range(1, 13)]
    if "sole_id" not in table or not all(name in table for name in names):
        return None
    timeline, ids = read_timeline(table, options, usual_unit="ms"), table.numbers("sole_id")
    if len(others := np.flatnonzero(np.isfinite(ids) & (ids != 1) & (ids != 2))):
        raise table.error(others[0], f"sole_id is {ids[others[0]]:g}, and a pair has 1 and 2. Correct the cell.")
    present = [sole for sole in (1, 2) if (ids == sole).any()]
    side_of = {1: "left", 2: "right"}  # as the R package pressuRe draws them
    if present and options.side and options.side != side_of[present[0]]:
        side_of = {1: side_of[2], 2: side_of[1]}
    if present and not options.side:
        assumed = f"sole {present[0]} was taken as the {side_of[present[0]]} foot"
        table.problems.append(f"the export does not name the side, and {assumed}; --side says which it is")
    is_sound = table.numbers("corrupt") != 1 if "corrupt" in table else np.ones(len(table), bool)
    if not is_sound.all():
        table.problems.append(f"{np.count_nonzero(~is_sound)} rows that it marks as corrupt were passed over")
    streams = []
    for sole in present:
        loads = without_dead_cells(table, side_of[sole], table.matrix(names))
        streams.append(timeline.stream(f"{side_of[sole]}_foot", "pressure", loads, (ids == sole) & is_sound))
    return Signals(streams, InsoleLayout(), timeline.started_ms, table.problems)


def read_physionet(table: Table, options: FileOptions) -> Signals | None:
    """No header: time, eight sensors of each foot from heel to toe, and the two totals, by which it is known."""
    if any(table.names) or len(table.names) < 19:
        return None
    loads = {"left": table.matrix(range(1, 9)), "right": table.matrix(range(9, 17))}
    sums_n = np.column_stack([each.sum(axis=1) for each in loads.values()])
    if np.mean(np.abs(sums_n - table.matrix((17, 18))) < 1) < 0.5:
        return None
    timeline = read_timeline(table, options, 0)
    streams = [timeline.stream(f"{side}_foot", "pressure", each) for side, each in loads.items()]
    return Signals(streams, InsoleLayout(_cells(3, 2, 3), newtons_per_unit=1.0), timeline.started_ms, table.problems)
