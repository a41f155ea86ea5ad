"""Loops over one finished stretch of a signal."""

import math

from kernels.jit import Matrix, Vector, kernel

MOVING_SHARE, AT_REST_SHARE = 0.05, 0.001  # of the peak speed


@kernel
def spectral_arc_length(magnitude: Vector, threshold: float) -> float:
    """Length of the spectrum, scaled to a unit square, up to its last bin above `threshold` of the peak."""
    peak, last = magnitude.max(), len(magnitude) - 1
    while last > 1 and magnitude[last] < threshold * peak:
        last -= 1
    length = 0.0
    for index in range(last):
        length += math.hypot(1 / last, (magnitude[index + 1] - magnitude[index]) / peak)
    return length


@kernel
def squared_second_differences(values: Vector) -> float:
    total = 0.0
    for index in range(1, len(values) - 1):
        total += (values[index + 1] - 2 * values[index] + values[index - 1]) ** 2
    return total


@kernel
def compare_columns(a: Matrix, b: Matrix, column: int) -> tuple[int, float, float, float]:
    """Over the rows in which neither is NaN: their count, the smaller and the larger range, and Pearson's r."""
    count, sum_x, sum_y, sum_xx, sum_yy, sum_xy = 0, 0.0, 0.0, 0.0, 0.0, 0.0
    low_x, low_y, high_x, high_y = math.inf, math.inf, -math.inf, -math.inf
    for row in range(len(a)):
        x, y = a[row, column], b[row, column]
        if not math.isnan(x + y):
            count, sum_x, sum_y = count + 1, sum_x + x, sum_y + y
            sum_xx, sum_yy, sum_xy = sum_xx + x * x, sum_yy + y * y, sum_xy + x * y
            low_x, low_y, high_x, high_y = min(low_x, x), min(low_y, y), max(high_x, x), max(high_y, y)
    spread = math.sqrt((count * sum_xx - sum_x**2) * (count * sum_yy - sum_y**2))
    range_x, range_y = high_x - low_x, high_y - low_y
    return count, min(range_x, range_y), max(range_x, range_y), (count * sum_xy - sum_x * sum_y) / spread


@kernel
def count_peaks(speed: Vector, prominence: float) -> int:
    """Peaks that stand `prominence` of the highest above the dips beside them. A plateau is one; the ends are 0."""
    least, peaks, rising, extreme = prominence * speed.max(), 0, True, 0.0
    for value in speed:
        if (value > extreme) == rising:
            extreme = value
        elif abs(value - extreme) > least:
            peaks, rising, extreme = peaks + rising, not rising, value
    return peaks + int(rising and extreme > least)


@kernel
def phase_bounds(velocity: Vector, first: int, last: int, sign: float) -> tuple[int, int]:
    """Start and stop of the movement in direction `sign` that lies roughly between two samples.

    Holds at either end are left out, and the slow tails, where most of a smooth movement's jerk is, are taken in.
    """
    peak = 0.0
    for index in range(first, last + 1):
        peak = max(peak, sign * velocity[index])
    while first < last and sign * velocity[first] < MOVING_SHARE * peak:
        first += 1
    while last > first and sign * velocity[last] < MOVING_SHARE * peak:
        last -= 1
    while first > 0 and AT_REST_SHARE * peak < sign * velocity[first - 1] < sign * velocity[first]:
        first -= 1
    while last < len(velocity) - 1 and AT_REST_SHARE * peak < sign * velocity[last + 1] < sign * velocity[last]:
        last += 1
    return first, last + 1
