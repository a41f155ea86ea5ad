"""Sample times for devices whose own are coarse, or missing."""

import math
from collections import deque
from collections.abc import Sequence

from device_profiles.samples import Reading, Samples


class Trend:
    """A straight line through noisy points, one a step: least squares at first, then forgetting over `memory` steps.

    The slope that it starts with weighs as much as `prior` points.
    """

    def __init__(self, value: float, slope: float, prior: int, memory: int) -> None:
        self.value, self.slope = value, slope
        self._points, self._memory = prior, memory

    def add(self, value: float, steps: int = 1) -> None:
        self._points = n = min(self._points + 1, self._memory)
        expected = self.value + steps * self.slope
        self.value = expected + (value - expected) * 2 * (2 * n - 1) / (n * (n + 1))
        self.slope += (value - expected) * 6 / (n * (n + 1))


class Metronome:
    """Dates the samples of a device that has no clock, on the axis of their arrival.

    They come timed by their count, which runs at not quite the true rate and skips nothing when a notification is
    lost. So the *lag* of arrival behind the count is a sloping line, plus a step at each loss, plus a delay in
    delivery. The line is fitted to the least lag of each second. A notification that is later than the line by its own
    length may follow a loss, and is held back: if a later one is on time, nothing was lost.
    """

    BEAT_S, HOLD_S = 1.0, 0.45
    EARLY_S = 0.008  # how far above the true line the fitted one can be
    MAX_SLEW = 0.1

    def __init__(self) -> None:
        self._held: deque[tuple[Samples, float, float]] = deque()  # with its arrival and its lag
        self._counted_s = -math.inf
        self._line: Trend | None = None  # the lag in the middle of the last beat, and its change in a beat
        self._middle_s = self._lost_s = self._shift_s = 0.0
        self._least_s = math.inf  # lag above the line, in this beat

    def date(self, readings: Sequence[Reading], arrival_s: float) -> list[Reading]:
        dated: list[Reading] = []
        for reading in readings:
            if not isinstance(reading, Samples):
                dated.append(reading)
            elif (counted_s := reading.rows.item(-1, 0)) > self._counted_s:
                self._counted_s = counted_s
                self._held.append((reading, arrival_s, arrival_s - counted_s))
        return dated
