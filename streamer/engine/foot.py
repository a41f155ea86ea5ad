"""One insole: its samples, its edges, and the shape of each contact."""

import math
from typing import NamedTuple

import numpy as np

from device_profiles.samples import InsoleLayout
from kernels import contact, orientation
from kernels.contact import FIRST_CELL, LOAD, TIME
from kernels.jit import Matrix, Vector
from kernels.ring import GRID_HZ, between, first_at_or_after, new_ring, window
from streamer.engine.person import Person
from streamer.metrics.declaration import Row
from streamer.metrics.foot_motion import foot_motion_metrics
from streamer.metrics.pressure import Sole, force_metrics

RING_ROWS, MOTION_ROWS, MOST_EDGES = 4096, 1024, 64
WIDEST_EDGE_S = 0.045


class Edge(NamedTuple):
    time_s: float
    side: str
    kind: int  # of `kernels.contact`
    floor: float = math.nan


class Foot:
    def __init__(self, side: str, layout: InsoleLayout) -> None:
        self.side, self.sole = side, Sole(layout)
        self.has_motion = False
        self._cells = len(layout.cells)
        self._state = contact.new_contact_state()
        self._ring = new_ring(RING_ROWS, FIRST_CELL + max(1, self._cells))
        self._edges = np.empty((MOST_EDGES, 3))
        self._orientation = orientation.new_orientation_state()
        self._motion_ring = new_ring(MOTION_ROWS, orientation.SEGMENT_COLUMNS)
        self._motion_head = 0

    @property
    def floor(self) -> float:
        """The unloaded level; NaN until the foot has been lifted."""
        return float(self._state["floor"].item()) if self.span > 0 else math.nan

    @property
    def span(self) -> float:
        """The load of a contact above that level; NaN likewise."""
        return float(self._state["span"].item())

    @property
    def newest_s(self) -> float:
        time_s: float = self._ring.item((self._state["count"].item() - 1) % RING_ROWS, TIME)
        return time_s

    def take_pressure(self, edges: list[Edge], rows: Matrix, offset_s: float) -> None:
        if not self._cells and rows.shape[1] > 2:
            rows = np.column_stack((rows[:, 0], rows[:, 1:].sum(axis=1)))
        if rows.shape[1] != self._ring.shape[1] - 1:
            raise ValueError(f"{rows.shape[1] - 1} cells for a layout of {self._cells}")
        if found := contact.detect_contacts(self._state, self._ring, rows, offset_s, self._edges):
            for kind, time_s, floor in self._edges[:found].tolist():
                edges.append(Edge(time_s, self.side, int(kind) if self._was_sampled(time_s) else contact.GAP, floor))

    def _was_sampled(self, time_s: float) -> bool:
        """An edge among lost samples cannot be timed."""
        after = first_at_or_after(self._ring, self._state["count"].item(), time_s)
        step_s: float = self._ring.item(after % RING_ROWS, TIME) - self._ring.item((after - 1) % RING_ROWS, TIME)
        return not step_s > WIDEST_EDGE_S

    def take_motion(self, rows: Matrix, offset_s: float) -> None:
        self._motion_head = orientation.track_orientation(self._orientation, self._motion_ring, rows, offset_s)

    def samples(self, start_s: float, end_s: float) -> Matrix:
        return between(self._ring, self._state["count"].item(), start_s, end_s)

    def load_at(self, time_s: Vector) -> Vector:
        """Above the unloaded level, or as it is while that is not known. NaN where there are no samples."""
        rows = self.samples(time_s[0] - contact.MAX_GAP_S, time_s[-1] + contact.MAX_GAP_S)
        if len(rows) < 2 or (rows[1:, TIME] - rows[:-1, TIME]).max() > contact.MAX_GAP_S:
            return np.full(len(time_s), np.nan)
        floor = self.floor
        return np.interp(time_s, rows[:, TIME], rows[:, LOAD] - (0 if math.isnan(floor) else floor), np.nan, np.nan)

    def measure(self, start: Edge, end: Edge, person: Person) -> Row:
        """Metrics of the contact between two edges."""
        rows = self.samples(start.time_s - 0.08, end.time_s)
        first = int(np.searchsorted(rows[:, TIME], start.time_s, "right"))
        if first == 0 or len(rows) - first < 3:
            return {}
        time_s, load = np.empty(len(rows) - first + 2), np.zeros(len(rows) - first + 2)
        time_s[0], time_s[1:-1], time_s[-1] = start.time_s, rows[first:, TIME], end.time_s
        load[1:-1] = np.maximum(rows[first:, LOAD] - (start.floor + end.floor) / 2, 0)
        row: Row = {"peak_load_raw": float(load.max()), "load_curve": (time_s, load)}
        if self.sole.has_regions:
            contact_s = end.time_s - start.time_s
            unloaded = rows[: max(1, first - 2), FIRST_CELL:]
            cells = np.maximum(rows[first:, FIRST_CELL:] - unloaded.sum(axis=0) / len(unloaded), 0)
            row |= self.sole.measure((time_s[1:-1] - start.time_s) / contact_s, cells, contact_s)
        force_n = person.newtons(load) if person.force else None
        if force_n is not None:
            before = (rows[first - 1, TIME], person.newtons(max(0.0, rows[first - 1, LOAD] - start.floor)))
            row |= force_metrics(time_s, force_n, person.mass_kg, before)
        return row | self._motion(time_s, force_n, person.height_m)

    def _motion(self, time_s: Vector, force_n: Vector | None, height_m: float) -> Row:
        start, stop = round(time_s[0] * GRID_HZ), round(time_s[-1] * GRID_HZ) + 1
        if not self._motion_head - MOTION_ROWS <= start < stop <= self._motion_head:
            return {}
        if self._orientation["interval_s"].item() > 0.021:
            return {}
        self.has_motion = True
        up = window(self._motion_ring, start, stop)[:, orientation.UP : orientation.UP + 3]
        on_grid_n = None if force_n is None else np.interp(np.arange(start, stop) / GRID_HZ, time_s, force_n)
        return foot_motion_metrics(self.side, up, on_grid_n, height_m)
