"""Statistics of any number of rows in bounded memory."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Generic, TypeVar

import numpy as np

from kernels.jit import Vector
from streamer.metrics.declaration import Row

Item = TypeVar("Item")
CURVE_POINTS = 101


class Tally:
    """Mean and spread of each number in the rows, and the commonest of each word. Missing values are passed over."""

    def __init__(self, rows: Iterable[Row] = ()) -> None:
        self.count = 0
        self._moments: dict[str, tuple[float, float, float]] = {}  # count, mean, sum of squared deviations
        self._words: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for row in rows:
            self.add(row)

    def add(self, row: Row) -> None:
        self.count += 1
        known, isfinite = self._moments, math.isfinite
        for key, value in row.items():
            if isinstance(value, float):
                if not isfinite(value):
                    continue
                if key in known:
                    count, mean, squares = known[key]
                    deviation, count = value - mean, count + 1.0
                    mean += deviation / count
                    known[key] = (count, mean, squares + deviation * (value - mean))
                else:
                    known[key] = (1.0, value, 0.0)
            elif isinstance(value, str):
                self._words[key][value] += 1

    def means(self) -> Row:
        words = {key: max(counts, key=counts.__getitem__) for key, counts in self._words.items()}
        return {key: moments[1] for key, moments in self._moments.items()} | words

    def sd(self, key: str) -> float:
        count, _, squares = self._moments.get(key, (0, 0, 0))
        return math.sqrt(squares / (count - 1)) if count >= 3 else math.nan

    def cov_pct(self, key: str) -> float:
        mean = self._moments[key][1] if key in self._moments else 0
        return 100 * self.sd(key) / mean if mean > 0 else math.nan


class EvenSample(Generic[Item]):
    """Every item up to `size`; beyond that every second, then every fourth, and so on."""

    def __init__(self, size: int) -> None:
        self.items: list[Item] = []
        self._size, self._every, self._seen = size, 1, 0

    def add(self, item: Item) -> None:
        if self._seen % self._every == 0:
            self.items.append(item)
            if len(self.items) > self._size:
                self.items, self._every = self.items[::2], 2 * self._every
        self._seen += 1


class CurveTally:
    """Mean and spread of curves, each stretched to 101 points."""

    def __init__(self) -> None:
        self.count = 0
        self._sum, self._squares = np.zeros(CURVE_POINTS), np.zeros(CURVE_POINTS)

    def add(self, values: Vector) -> None:
        curve = np.interp(np.arange(CURVE_POINTS) * ((len(values) - 1) / 100), np.arange(len(values)), values)
        self.count += 1
        self._sum += curve
        self._squares += curve * curve

    def shown(self) -> Row | None:
        if not self.count:
            return None
        mean = self._sum / self.count
        variance = np.maximum(0, self._squares - self.count * mean * mean) / max(1, self.count - 1)
        return {"count": self.count, "mean": mean.round(2).tolist(), "sd": np.sqrt(variance).round(2).tolist()}
