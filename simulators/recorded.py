"""A recording of a real person, to be sent through virtual devices."""

import math
from collections.abc import Sequence

import numpy as np

from device_profiles.samples import Cell, InsoleLayout, Samples
from simulators.track import Array
from simulators.wearer import Stride

FULL_SCALE_N = 1000.0  # The recording's highest cell is scaled to this, whatever its unit.


class RecordedBody:
    """Holds the first sample until it begins, and the last after it ends."""

    def __init__(self, streams: Sequence[Samples], layout: InsoleLayout | None) -> None:
        self._rows: dict[tuple[str, str], Array] = {
            (each.sensor, each.kind): _filled(each.rows) for each in streams if len(each.rows)
        }
        self._cells = layout.cells if layout else ()
        self._first_s = min(rows[0, 0] for rows in self._rows.values())
        self.duration_s = float(max(rows[-1, 0] for rows in self._rows.values()) - self._first_s)
        self.began_s = math.inf
        pressures = [rows[:, 1:].sum(axis=1) for (_, kind), rows in self._rows.items() if kind == "pressure"]
        self._scale = FULL_SCALE_N / (max((each.max() for each in pressures), default=1) or 1)
        self._noise = np.random.default_rng(0)

    def has(self, sensor: str, kind: str) -> bool:
        return (sensor, kind) in self._rows

    def layout_through(self, layout: InsoleLayout) -> InsoleLayout:
        """What a device's cells say of this person: their regions at most, since the places are not theirs."""
        return InsoleLayout(tuple(Cell(cell.region) for cell in layout.cells) if self._cells else ())

    def begin(self, time_s: float) -> None:
        self.began_s = min(self.began_s, time_s)

    def _at(self, sensor: str, kind: str, time_s: Array) -> tuple[Array, Array]:
        rows, own_s = self._rows[sensor, kind], np.maximum(time_s - self.began_s, -1) + self._first_s
        near = rows[max(0, rows[:, 0].searchsorted(own_s[0]) - 1) : rows[:, 0].searchsorted(own_s[-1]) + 1]
        values = np.column_stack([np.interp(own_s, near[:, 0], column) for column in near.T[1:]])
        return values, ((own_s >= rows[0, 0]) & (own_s <= rows[-1, 0])).astype(float)

    def pressure_n(self, side: str, time_s: Array, layout: InsoleLayout) -> Array:
        count = max(1, len(layout.cells))
        if not self.has(f"{side}_foot", "pressure"):
            return np.zeros((len(time_s), count))
        values, _ = self._at(f"{side}_foot", "pressure", time_s)
        spread = np.ones((values.shape[1], count))
        if self._cells and layout.cells:
            same = np.array([[own.region == cell.region for cell in layout.cells] for own in self._cells])
            spread = np.where(same.any(axis=1, keepdims=True), same, 1.0)
        cells_n = values @ (spread / spread.sum(axis=1, keepdims=True)) * self._scale
        # An offset keeps a plate's negative noise, and a trace of noise tells a held sample from a frozen insole.
        noisy_n: Array = np.maximum(0, cells_n + 2 + self._noise.normal(0, 0.05, cells_n.shape))
        return noisy_n

    def motion(self, sensor: str, time_s: Array) -> Array:
        if not self.has(sensor, "motion"):
            return np.full((len(time_s), 10), np.nan)
        values, is_playing = self._at(sensor, "motion", time_s)
        values[:, 3:6] *= is_playing[:, None]
        values[:, 6:] /= np.linalg.norm(values[:, 6:], axis=1, keepdims=True)
        return values

    def last_stride(self, time_s: float) -> Stride | None:
        return None

    def speed_m_s(self, time_s: float) -> float:
        return math.nan

    def heart_rate_bpm(self, time_s: float) -> float:
        return math.nan


def _filled(rows: Array) -> Array:
    """Without rows that lack a value which others have, and with quaternions that do not flip sign."""
    rows = rows[~np.isnan(rows[:, ~np.isnan(rows).all(axis=0)]).any(axis=1)]
    if rows.shape[1] == 11 and len(rows) and abs(np.linalg.norm(rows[0, 7:]) - 1) < 0.01:
        flips = np.where(np.vecdot(rows[1:, 7:], rows[:-1, 7:]) < 0, -1.0, 1.0)
        rows[1:, 7:] *= np.cumprod(flips)[:, None]
    return rows
