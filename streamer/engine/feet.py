"""Both insoles: their edges in order of time, as steps and jumps."""

import math

import numpy as np

from device_profiles.samples import SIDES, InsoleLayout
from kernels.contact import CONTACT, GAP
from kernels.jit import Vector
from kernels.ring import GRID_S
from streamer.engine.foot import Edge, Foot
from streamer.engine.insole_jumps import InsoleJumps
from streamer.engine.journal import Journal
from streamer.engine.knees import Knees
from streamer.engine.person import Person
from streamer.engine.steps import OTHER, Steps

SLOWEST_HZ = 40.0
WAIT_FOR_OTHER_FOOT_S = 0.8


class Feet:
    def __init__(self, layout: InsoleLayout, person: Person, steps: Steps, journal: Journal, knees: Knees) -> None:
        self.feet = {side: Foot(side, layout) for side in SIDES}
        self.live = steps.insoles
        self.jumps = InsoleJumps(self.feet, steps.contacts, person)
        self._person, self._steps, self._journal, self._knees = person, steps, journal, knees
        self.edges: list[Edge] = []  # found, and not yet acted on
        self._waiting_since_s = math.inf

    def settle(self, now_s: float, ending: bool = False) -> None:
        """Act on the edges found so far."""
        if self.edges and (ending or not self._waits(now_s)):
            edges = sorted(self.edges)
            self.edges.clear()
            for edge in edges:
                if edge.side in self.live:
                    self._take(edge, now_s)
        if self.jumps.landing_s > -math.inf and (jump := self.jumps.finish(ending)):
            self._knees.advance(now_s)
            self._journal.jump(self._knees.jumps.effort(jump) | jump)

    def _waits(self, now_s: float) -> bool:
        """Each foot finds its first edges late. Until both have, a step cannot be told from a jump."""
        if not any(math.isnan(self.feet[side].floor) for side in self.live):
            return False
        self._waiting_since_s = min(self._waiting_since_s, now_s)
        return now_s - self._waiting_since_s < WAIT_FOR_OTHER_FOOT_S

    def _take(self, edge: Edge, now_s: float) -> None:
        steps, side = self._steps, edge.side
        steps.use("insole")
        if edge.kind == GAP:
            steps.interrupt(side)
        elif edge.kind == CONTACT:
            steps.land(edge)
            self._journal.event("contact", edge.time_s, {"side": side, "source": "insole"})
            self.jumps.notice(edge.time_s)
        else:
            contact = steps.lift(edge)
            row = steps.timing(side, now_s)
            if contact.start and "activity" in row:
                row |= self.feet[side].measure(contact.start, edge, self._person)
                row |= self._knees.in_stance(side, contact.ic_s, contact.to_s)
                steps.add(side, row, now_s, one_sided=OTHER[side] not in self.live)
            self._journal.contact_ended(side, contact.ic_s, contact.to_s, row)

    def recent_loads(self, duration_s: float) -> list[Vector]:
        """Each live foot's load, as means over 0.2 s, which leave sway and drop noise."""
        if not self.live:
            return []
        end_s = min(self.feet[side].newest_s for side in self.live)
        time_s = end_s - np.arange(round(duration_s / GRID_S))[::-1] * GRID_S
        return [self.feet[side].load_at(time_s).reshape(-1, 20).sum(axis=1) / 20 for side in self.live]

    def is_unloaded(self, loads: list[Vector]) -> bool:
        """Whether `recent_loads` are those of feet in the air, or of insoles that nobody wears."""
        return all(
            not load[-1] > 0 or load[-1] < 0.1 * self.feet[side].span
            for side, load in zip(self.live, loads, strict=True)
        )
