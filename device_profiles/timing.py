"""A steady rate, fitted to times that are coarse or noisy."""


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
