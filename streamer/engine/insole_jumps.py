"""Jumps from two insoles: both feet leave together, after a push, and stay off."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from device_profiles.samples import GRAVITY_M_S2
from kernels.jit import Vector
from kernels.ring import GRID_S
from streamer.engine.foot import Foot
from streamer.engine.person import Person
from streamer.engine.steps import Contact
from streamer.metrics import jump
from streamer.metrics.declaration import Row

TOGETHER_S = 0.15
LEAST_PUSH = 1.25  # peak over mean load; lifting the feet while seated has none


class InsoleJumps:
    def __init__(self, feet: Mapping[str, Foot], contacts: Mapping[str, Sequence[Contact]], person: Person) -> None:
        self._feet, self._contacts, self._person = feet, contacts, person
        self.takeoff_s = -math.inf  # of the last flight noticed
        self.landing_s = math.nan  # of a flight that waits for the samples of its landing

    def notice(self, landing_s: float) -> None:
        """Take an initial contact."""
        lifts_s = [_last_lift_s(contacts, landing_s) for contacts in self._contacts.values()]
        if not abs(lifts_s[0] - lifts_s[1]) < TOGETHER_S:
            return
        if max(lifts_s) > self.takeoff_s:
            self.takeoff_s, self.landing_s = max(lifts_s), landing_s
        elif landing_s < self.landing_s:
            self.landing_s = landing_s

    def finish(self, ending: bool) -> Row | None:
        """The waiting jump, once its landing is over."""
        known_s = min(foot.newest_s for foot in self._feet.values())
        if not (known_s > self.landing_s + jump.LANDING_S or (ending and self.landing_s > -math.inf)):
            return None
        takeoff_s, landing_s, self.landing_s = self.takeoff_s, self.landing_s, math.nan
        if not jump.SHORTEST_FLIGHT_S < landing_s - takeoff_s < jump.LONGEST_FLIGHT_S:
            return None
        pushes = [
            each for contacts in self._contacts.values() for each in contacts if abs(each.to_s - takeoff_s) < TOGETHER_S
        ]
        contact_s = takeoff_s - min(each.ic_s for each in pushes) if len(pushes) == 2 else math.nan
        landed_together = len(pushes) == 2 and abs(pushes[0].ic_s - pushes[1].ic_s) < TOGETHER_S
        push_s = contact_s if contact_s < jump.PUSH_S else jump.PUSH_S
        push = self._loads(takeoff_s - push_s, takeoff_s)
        landing = self._loads(landing_s, landing_s + jump.LANDING_S)
        seen = (push[0] + push[1])[~np.isnan(push[0] + push[1])]
        if len(seen) < 8 or seen[-round(0.5 / GRID_S) :].max() < LEAST_PUSH * seen.mean():
            return None

        person = self._person
        row = jump.flight_metrics(landing_s - takeoff_s, contact_s if landed_together else math.nan, person.mass_kg)
        row["shock_absorption_score"] = jump.absorption_from_load(landing[0] + landing[1])
        if person.force and person.mass_kg > 0:
            weight_n = person.mass_kg * GRAVITY_M_S2
            push_g, landing_g = (
                (person.newtons(left) + person.newtons(right)) / weight_n for left, right in (push, landing)
            )
            row |= jump.effort_metrics(push_g, landing_g)
        return row | {"source": "insole", "takeoff_s": takeoff_s, "landing_s": landing_s}

    def _loads(self, start_s: float, end_s: float) -> list[Vector]:
        time_s = end_s - (np.arange(max(1, round((end_s - start_s) / GRID_S)))[::-1] + 0.5) * GRID_S
        return [foot.load_at(time_s) for foot in self._feet.values()]


def _last_lift_s(contacts: Sequence[Contact], landing_s: float) -> float:
    """NaN unless the foot has been off the ground from then until about `landing_s`."""
    for contact in reversed(contacts):
        if not contact.ic_s > landing_s - TOGETHER_S or contact.to_s < landing_s:
            return contact.to_s if contact.to_s < landing_s else math.nan
    return math.nan
