"""From an insole's own unit to newtons."""

import itertools
import math
from typing import Annotated, TypeVar

import msgspec
import numpy as np
from numpy.typing import NDArray

from device_profiles.samples import GRAVITY_M_S2
from streamer.errors import InputError
from streamer.validation import Strict

Load = TypeVar("Load", float, NDArray[np.float64])
MOST_POINTS = 16


class Point(Strict, frozen=True):
    """A known mass standing still, and what each foot read above its unloaded level."""

    mass_kg: float
    left: float
    right: float
    temperature_c: float | None = None


class ForceCalibration(Strict, frozen=True):
    """Newtons = (c₁ x + c₂ x² + ...) × (1 + k (T - T₀)), for the summed load x of one foot."""

    coefficients: Annotated[tuple[float, ...], msgspec.Meta(min_length=1, max_length=3)]
    temperature_coefficient_per_c: float = 0.0
    reference_temperature_c: float | None = None
    points: tuple[Point, ...] = ()

    def newtons(self, load: Load, temperature_c: float | None) -> Load:
        force = load * self.coefficients[-1]
        for coefficient in self.coefficients[-2::-1]:
            force = (force + coefficient) * load
        return force * self._temperature_factor(temperature_c)

    def _temperature_factor(self, temperature_c: float | None) -> float:
        if temperature_c is None or self.reference_temperature_c is None:
            return 1.0
        return 1 + self.temperature_coefficient_per_c * (temperature_c - self.reference_temperature_c)


def fit(points: tuple[Point, ...], degree: int, temperature_coefficient_per_c: float) -> ForceCalibration:
    """Least squares through zero. A polynomial keeps to the degree that its points can bear."""
    points = points[-MOST_POINTS:]
    unfitted = ForceCalibration((1.0,), temperature_coefficient_per_c, points[-1].temperature_c, points)
    levels = sorted(max(point.left, point.right) for point in points)
    distinct = 1 + sum(higher > 1.15 * lower for lower, higher in itertools.pairwise(levels))
    powers, unit = np.arange(1, min(degree, distinct) + 1), levels[-1]
    design = [
        ((point.left / unit) ** powers + (point.right / unit) ** powers) * unfitted.newtons(1.0, point.temperature_c)
        for point in points
    ]
    solution = np.linalg.lstsq(np.array(design), np.array([point.mass_kg * GRAVITY_M_S2 for point in points]))[0]
    calibration = msgspec.structs.replace(unfitted, coefficients=tuple((solution / unit**powers).tolist()))
    check_rising(calibration, 3 * unit)
    return calibration


def check_rising(calibration: ForceCalibration, highest_load: float) -> None:
    forces_n = calibration.newtons(np.linspace(0, highest_load, 50), None)
    if not (math.isfinite(forces_n[-1]) and (np.diff(forces_n) > 0).all()):
        raise InputError("that calibration would read less force under more load; calibrate again with `degree` 1")
