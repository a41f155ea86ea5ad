"""Jumps without insoles, and what the knees' accelerometers add to any jump."""

import math
from collections.abc import Mapping

import numpy as np

from device_profiles.samples import GRAVITY_M_S2
from kernels.filters import zero_phase_low_pass
from kernels.jit import Vector
from kernels.knee import ANGLE, THIGH_VERTICAL
from kernels.ring import GRID_HZ, GRID_S
from streamer.engine.journal import Journal
from streamer.engine.knee_flight import FLIGHT_SEARCH, flight_after_s, landing_s_of
from streamer.engine.leg import Bend, Leg
from streamer.engine.person import Person
from streamer.metrics import jump
from streamer.metrics.declaration import Row


class KneeJumps:
    def __init__(self, legs: Mapping[str, Leg], person: Person, journal: Journal) -> None:
        self._legs, self._person, self._journal = legs, person, journal
        self._pushes: list[tuple[Leg, Bend]] = []  # that wait for what follows them
        self._landing_s = -math.inf

    def notice(self, side: str, push: Bend) -> None:
        self._pushes.append((self._legs[side], push))

    def advance(self, ending: bool) -> None:
        while self._pushes and (ending or (self._pushes[0][0].head or 0) > self._pushes[0][1].end + FLIGHT_SEARCH):
            leg, push = self._pushes.pop(0)
            if push.peak * GRID_S < self._landing_s:  # the other leg's view of the last jump
                continue
            legs = [each for each in self._legs.values() if each.angle_at(push.end) > -math.inf]
            if flight := flight_after_s(legs, push):
                self._landing_s = flight[1]
                self._journal.jump(
                    self._measure(legs, push, *flight) | {"source": "shin_imu" if leg.has_imus else "knee_angle"}
                )

    def _measure(self, legs: list[Leg], push: Bend, takeoff_s: float, landing_s: float) -> Row:
        contact_s = takeoff_s - landing_s_of(legs, push)
        row = jump.flight_metrics(landing_s - takeoff_s, contact_s, self._person.mass_kg)
        landing = round(landing_s * GRID_HZ)
        angles = np.mean([leg.rows(landing, landing + 30)[:, ANGLE] for leg in legs], axis=0)
        row["shock_absorption_score"] = jump.absorption_from_flexion(float(angles.max() - angles[0]))
        row |= {"takeoff_s": takeoff_s, "landing_s": landing_s}
        return row | self.effort(row)

    def effort(self, row: Row) -> Row:
        """Forces of a jump from the thighs' vertical acceleration, which is near that of the body's centre."""
        push_s = row["contact_ms"] / 1000 if "contact_ms" in row else jump.PUSH_S
        push_g = self._vertical_g(row["takeoff_s"] - push_s, row["takeoff_s"])
        landing_g = self._vertical_g(row["landing_s"], row["landing_s"] + 0.6 * jump.LANDING_S)
        return {} if push_g is None or landing_g is None else jump.effort_metrics(push_g, landing_g)

    def _vertical_g(self, start_s: float, end_s: float) -> Vector | None:
        span = round(start_s * GRID_HZ), round(end_s * GRID_HZ)
        curves = [leg.rows(*span)[:, THIGH_VERTICAL] for leg in self._legs.values()]
        known = [curve for curve in curves if len(curve) > 5 and not np.isnan(curve).any()]
        return zero_phase_low_pass(np.mean(known, axis=0), 15.0) / GRAVITY_M_S2 if known else None
