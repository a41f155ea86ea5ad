"""From the edges of both feet, whatever sensor found them, to steps."""

import math
from collections import deque
from dataclasses import dataclass

from device_profiles.samples import SIDES
from kernels.cadence import LONGEST_STRIDE_S, new_cadence_state, update_cadence
from kernels.contact import LONGEST_STEP_S
from streamer.engine.foot import Edge
from streamer.engine.person import Person
from streamer.metrics.declaration import Row
from streamer.metrics.gait import gait_metrics
from streamer.metrics.spring import stiffness
from streamer.metrics.tally import Tally

OTHER = {"left": "right", "right": "left"}
TOGETHER_S = 0.15
LONGEST_SWING_S, SHORTEST_CONTACT_S = 1.5, 0.08
STEPS_AVERAGED = 4  # of each foot, in a packet


@dataclass(slots=True)
class Contact:
    start: Edge | None  # None if it was not seen
    ic_s: float = math.nan
    to_s: float = math.nan  # NaN while the foot is down


class Steps:
    def __init__(self, person: Person) -> None:
        self._person = person
        self.source: str | None = None
        self.contacts: dict[str, deque[Contact]] = {side: deque(maxlen=12) for side in SIDES}
        self.insoles: list[str] = []  # sides whose pressure is arriving fast enough; they outrank the knees
        self.count = self.in_a_row = 0
        self.activity: str | None = None  # of the last step
        self.hopped_s = -math.inf
        self._recent: dict[str, deque[Row]] = {side: deque(maxlen=STEPS_AVERAGED) for side in SIDES}
        self._stepped_s = dict.fromkeys(SIDES, -math.inf)  # when each foot's last step became known
        self._cadence_state, self._cadence_spm = new_cadence_state(), math.nan

    def use(self, source: str) -> None:
        """Intervals between the edges of two sources would carry the bias of one against the other."""
        if source != self.source:
            self.source = source
            for side in SIDES:
                self.interrupt(side)

    def interrupt(self, side: str) -> None:
        self.contacts[side].clear()
        self._recent[side].clear()
        self._cadence_state["contact_s"][0, SIDES.index(side)] = math.nan

    def land(self, edge: Edge) -> None:
        self.contacts[edge.side].append(Contact(edge, edge.time_s))

    def lift(self, edge: Edge) -> Contact:
        contacts = self.contacts[edge.side]
        if not contacts or not math.isnan(contacts[-1].to_s):
            contacts.append(Contact(None))
        contacts[-1].to_s = edge.time_s
        return contacts[-1]

    def timing(self, side: str, now_s: float) -> Row:
        """Timing of the contact that `side` has just ended. It has an `activity` if the contact was a step."""
        own, others = self.contacts[side], self.contacts[OTHER[side]]
        this, last = own[-1], own[-2] if len(own) > 1 else Contact(None)
        contact_s = this.to_s - this.ic_s
        row: Row = {"source": self.source, "gct_ms": 1000 * contact_s}
        if not SHORTEST_CONTACT_S < contact_s < LONGEST_STEP_S:
            return row
        if any(abs(other.ic_s - this.ic_s) < min(TOGETHER_S, contact_s / 2) for other in others):
            return row
        # The other foot's newest contact that began before this one.
        other = next((each for each in reversed(others) if not each.ic_s >= this.ic_s), Contact(None))
        if this.ic_s - 10 < other.to_s < last.ic_s and (others[-1] is other):
            self.hopped_s = now_s
            return row

        swing_s, stride_s = this.ic_s - last.to_s, this.ic_s - last.ic_s
        duty = math.nan
        if swing_s < LONGEST_SWING_S:
            duty = contact_s / (contact_s + swing_s)
            row |= {"swing_ms": 1000 * swing_s, "duty_factor": duty, "stance_pct": 100 * duty}
            row["swing_pct"] = 100 - 100 * duty
            # After standing, the last contact was no step, and the time since it no stride.
            if stride_s < min(LONGEST_STRIDE_S, 1.8 * (contact_s + swing_s)):
                row["stride_time_ms"] = 1000 * stride_s
                if last.ic_s < other.ic_s:
                    row["step_time_ms"] = 1000 * (this.ic_s - other.ic_s)
        row["activity"] = self._classify(contact_s, duty)
        if row["activity"] == "run" and 0 < this.ic_s - other.to_s < min(swing_s, 0.4):
            row["flight_ms"] = 1000 * (this.ic_s - other.to_s)
        if row["activity"] == "walk" and this.ic_s < other.to_s < this.to_s:
            row["double_support_ms"] = 1000 * (other.to_s - this.ic_s)
        return row | self._modelled(row)

    def _classify(self, contact_s: float, duty: float) -> str:
        if math.isnan(duty) or contact_s > 0.5:
            return "run" if contact_s < 0.4 else "walk"
        return "run" if duty < (0.52 if self.activity == "run" else 0.48) else "walk"

    def _modelled(self, step: Row) -> Row:
        person = self._person
        speed_m_s = person.pace.speed_m_s if step["activity"] == self.activity else math.nan
        row: Row = {"stride_length_m": speed_m_s * step.get("stride_time_ms", math.nan) / 1000}
        flight_s = (step.get("swing_ms", math.nan) - step["gct_ms"]) / 2000  # needs only this foot
        if step["activity"] == "run" and flight_s > 0:
            row |= stiffness(person.mass_kg, step["gct_ms"] / 1000, flight_s, speed_m_s, person.leg_m)
        return row

    def add(self, side: str, step: Row, now_s: float, one_sided: bool) -> None:
        self.in_a_row = self.in_a_row + 1 if self.is_active(now_s) else 1
        if step["activity"] != self.activity or self.in_a_row == 1:
            for recent in self._recent.values():
                recent.clear()
            self._cadence_state["stride_s"] = self._cadence_spm = math.nan
        self.activity = step["activity"]
        self._cadence_spm = update_cadence(self._cadence_state, SIDES.index(side), self.contacts[side][-1].ic_s)
        self._recent[side].append(step)
        self._stepped_s[side] = now_s
        self.count += 2 if one_sided else 1

    def _is_fresh(self, side: str, now_s: float) -> bool:
        stride_s = 120 / self._cadence_spm if self._cadence_spm > 0 else 1.5
        return now_s - self._stepped_s[side] < 1.25 * stride_s + 0.4

    def is_active(self, now_s: float) -> bool:
        return self._is_fresh("left", now_s) or self._is_fresh("right", now_s)

    def present(self, now_s: float, live_sides: list[str]) -> Row:
        """The last few steps of each foot; nothing once the athlete has stopped."""
        recent = [self._recent[side] if side in live_sides and self._is_fresh(side, now_s) else () for side in SIDES]
        if len(recent[0]) + len(recent[1]) < 2:
            return {}
        return gait_metrics(Tally(recent[0]), Tally(recent[1])) | {"cadence_spm": self._cadence_spm}
