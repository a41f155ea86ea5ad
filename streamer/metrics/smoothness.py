"""Smoothness of one flexion or extension, from its speed on the grid (Balasubramanian et al., JNER 12:112, 2015)."""

import math

import numpy as np

from kernels.jit import Vector
from kernels.ring import GRID_HZ, GRID_S
from kernels.shape import count_peaks, spectral_arc_length, squared_second_differences

SPARC_CUTOFF_HZ, SPARC_THRESHOLD, SPARC_PAD_DOUBLINGS = 10.0, 0.05, 4
PEAK_PROMINENCE = 0.1


def sparc(speed: Vector) -> float:
    size = 1 << ((len(speed) - 1).bit_length() + SPARC_PAD_DOUBLINGS)
    spectrum = np.fft.rfft(speed, size)[: int(SPARC_CUTOFF_HZ / GRID_HZ * size) + 1]
    return -spectral_arc_length(np.abs(spectrum), SPARC_THRESHOLD)


def squared_jerk_integral(speed: Vector) -> float:
    return squared_second_differences(speed) * GRID_HZ**3


def ldlj(speed: Vector) -> float:
    dimensionless = (len(speed) * GRID_S) ** 3 * squared_jerk_integral(speed) / float(speed.max()) ** 2
    return -math.log(dimensionless) if dimensionless > 0 else math.nan


def jerk_ratio(speed: Vector) -> float:
    """A minimum-jerk movement of size A and duration T has a squared-jerk integral of 720 A² / T⁵."""
    size, duration_s = float(speed.sum()) * GRID_S, len(speed) * GRID_S
    return math.sqrt(squared_jerk_integral(speed) * duration_s**5 / 720) / size


def velocity_peaks(speed: Vector) -> int:
    return count_peaks(speed, PEAK_PROMINENCE)
