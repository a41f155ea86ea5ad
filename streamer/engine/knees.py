"""Both knees: their bends as cycles, the phase between them, and the steps and jumps that insoles do not give."""

import math
from collections import Counter, deque

import numpy as np

from device_profiles.samples import SIDES
from kernels.contact import CONTACT, TOE_OFF
from kernels.filters import zero_phase_low_pass
from kernels.knee import ANGLE
from kernels.phase import MOVEMENT_TYPES, STEP, new_phase_state, track_phase
from kernels.ring import GRID_HZ, GRID_S
from streamer.engine.foot import Edge
from streamer.engine.journal import Journal
from streamer.engine.knee_edges import LEAST_TAKEOFF_DEG_S, source_of, swing_edges_s
from streamer.engine.knee_jumps import KneeJumps
from streamer.engine.leg import Bend, Leg
from streamer.engine.pairing import Pairing
from streamer.engine.person import Person
from streamer.engine.settings import Settings
from streamer.engine.steps import OTHER, Steps
from streamer.engine.strides import Movement, Strides
from streamer.metrics.cycle import cutoff_hz, cycle_metrics
from streamer.metrics.declaration import GAIT, Row
from streamer.metrics.knees import LegTally, knee_metrics
from streamer.metrics.tally import Tally

CYCLES_AVERAGED = 5
MARGIN = 30  # samples beyond a cycle that its filter sees
WAIT_FOR_OTHER_LEG = 100  # samples
LONGEST_RUNNING_STRIDE_S = 0.88


class Knees:
    def __init__(self, settings: Settings, person: Person, steps: Steps, journal: Journal) -> None:
        self.legs = {side: Leg(side, settings.knee_mounts.get(side), settings.knee_correction) for side in SIDES}
        self.activity: str | None = None  # of the last cycle
        self.cycled_s = -math.inf
        self.cycles: Counter[str] = Counter()  # by side, like the next
        self.repetitions: Counter[str] = Counter()
        self.transitions = 0
        self.seconds_by_type: dict[str, float] = {}
        self.phase: Row = {}
        self.jumps = KneeJumps(self.legs, person, journal)
        self._steps, self._journal = steps, journal
        self._strides = {side: Strides(self.legs[side], self.legs[OTHER[side]]) for side in SIDES}
        self._pairing = Pairing(self.legs["left"], self.legs["right"])
        self._waiting: list[tuple[Bend, str]] = []
        self._recent: dict[str, deque[Row]] = {name: deque(maxlen=CYCLES_AVERAGED) for name in (*SIDES, "pairs")}
        self._ended_s = dict.fromkeys(SIDES, -math.inf)
        self._phase_start: int | None = None
        self._phase_state, self._phase_rows, self._phase_s = new_phase_state(0), np.empty((48, 7)), -math.inf
        self._slips = dict.fromkeys(SIDES, 0)

    def advance(self, now_s: float, ending: bool = False) -> None:
        for side, leg in self.legs.items():
            self._waiting += [(bend, side) for bend in leg.advance(ending)]
        if self._waiting:
            due = [each for each in self._waiting if ending or self._is_due(*each)]
            self._waiting = [each for each in self._waiting if each not in due]
            for bend, side in sorted(due, key=lambda each: each[0].end):
                if movement := self._strides[side].classify(bend):
                    self._take(side, movement, now_s)
        self.jumps.advance(ending)
        self._track_phase()

    def _is_due(self, bend: Bend, side: str) -> bool:
        other = self.legs[OTHER[side]]
        if other.head is None or (other.is_ready and other.head > bend.end + 3):
            return True
        return (self.legs[side].head or 0) - bend.known_stop > WAIT_FOR_OTHER_LEG

    def _take(self, side: str, movement: Movement, now_s: float) -> None:
        leg, bend, turns = self.legs[side], movement.bend, movement.turns
        if movement.kind == "swing":
            activity = self._take_swing(side, movement, now_s)
        else:
            angles = leg.rows(bend.start, bend.end + 1)[:, ANGLE]
            fastest_deg_s = float(np.abs(angles[4:] - angles[:-4]).max(initial=0)) * GRID_HZ / 4
            just_landed = abs(bend.start * GRID_S - self._journal.last_jump.get("landing_s", math.inf)) < 0.5
            if movement.kind == "one_legged":
                activity = "exercise"
            else:
                activity = "jump" if fastest_deg_s > LEAST_TAKEOFF_DEG_S or just_landed else "squat"
            if activity == "jump" and len(self._steps.insoles) < 2:
                self.jumps.notice(side, bend)
        if not turns:
            return
        known_start = max(bend.known_start, turns[0] - MARGIN)
        rows = leg.rows(known_start, min(bend.known_stop, turns[-1] + MARGIN))
        angles = zero_phase_low_pass(rows[:, ANGLE], cutoff_hz(activity))
        if row := cycle_metrics(angles, rows, [turn - known_start for turn in turns], activity):
            compared = side == "left" and movement.kind in ("swing", "two_legged") and self.legs["right"].is_ready
            pair = self._pairing.measure(turns[0], turns[-1], bend.direction, activity) if compared else {}
            curve = angles[turns[0] - known_start : turns[-1] - known_start + 1]
            self._journal.cycle(side, (turns[0] * GRID_S, turns[-1] * GRID_S), activity, row, curve, pair)
            self._remember(side, activity, turns[-1] * GRID_S, row, pair)

    def _remember(self, side: str, activity: str, end_s: float, row: Row, pair: Row) -> None:
        if activity != self.activity or end_s - row["duration_s"] - self.cycled_s > (1 if activity in GAIT else 10):
            for recent in self._recent.values():
                recent.clear()
        self.activity, self.cycled_s, self._ended_s[side] = activity, max(end_s, self.cycled_s), end_s
        self.cycles[side] += 1
        self.repetitions[side] += activity in ("squat", "exercise")
        self._recent[side].append(row)
        if pair:
            self._recent["pairs"].append(pair)

    def _take_swing(self, side: str, movement: Movement, now_s: float) -> str:
        """Return whether it was a stride of walking or of running."""
        leg, swing, last, steps = self.legs[side], movement.bend, movement.last_swing, self._steps
        if last:
            running = (swing.end - last.end) * GRID_S < LONGEST_RUNNING_STRIDE_S
        else:
            running = leg.angle_at(swing.peak) > 80
        if steps.insoles:
            return steps.activity if steps.activity and steps.is_active(now_s) else "run" if running else "walk"
        source = source_of(leg)
        steps.use(source)
        if last is None:
            steps.interrupt(side)
            if not leg.has_imus:  # It may yet prove to be a stance.
                return "walk"
        elif not steps.contacts[side]:
            self._land(side, swing_edges_s(leg, last, running)[1], source)
        to_s, ic_s = swing_edges_s(leg, swing, running)
        contact = steps.lift(Edge(to_s, side, TOE_OFF))
        row = steps.timing(side, now_s)
        if "activity" in row:
            row["activity"] = "run" if running else "walk"
            steps.add(side, row, now_s, one_sided=not self.legs[OTHER[side]].is_ready)
        self._journal.contact_ended(side, contact.ic_s, contact.to_s, row)
        self._land(side, ic_s, source)
        return "run" if running else "walk"

    def _land(self, side: str, ic_s: float, source: str) -> None:
        self._steps.land(Edge(ic_s, side, CONTACT))
        self._journal.event("contact", ic_s, {"side": side, "source": source})

    def _track_phase(self) -> None:
        left, right = self.legs["left"], self.legs["right"]
        if left.head is None or right.head is None or not (left.is_ready and right.is_ready):
            return
        start, stop = max(left.first_index, right.first_index), min(left.head, right.head)
        if start != self._phase_start:
            self._phase_start, self._phase_state = start, new_phase_state(start)
        if stop < self._phase_s * GRID_HZ + STEP - 0.5:
            return
        found = track_phase(self._phase_state, left.ring, right.ring, stop, self._phase_rows)
        for time_s, movement, is_transition, period_s, lag_s, shift_deg, correlation in self._phase_rows[
            :found
        ].tolist():
            kind = MOVEMENT_TYPES[int(movement)]
            if is_transition:
                self.transitions += 1
                self._journal.event("transition", time_s, {"from": self.phase.get("movement_type"), "to": kind})
            if kind and time_s > self._phase_s:
                self.seconds_by_type[kind] = self.seconds_by_type.get(kind, 0.0) + STEP * GRID_S
            self._phase_s = time_s
            self.phase = {
                "movement_type": kind,
                "period_s": period_s,
                "lag_ms": 1000 * lag_s,
                "correlation": correlation,
            }
            self.phase |= {"phase_shift_deg": shift_deg, "phase_offset_deg": 180 - abs(180 - shift_deg)}

    def in_stance(self, side: str, ic_s: float, to_s: float) -> Row:
        leg, start = self.legs[side], math.floor(ic_s * GRID_HZ)
        if not leg.is_ready:
            return {}
        self.advance(to_s)
        angles = leg.rows(start, start + 2 + round(0.6 * (to_s - ic_s) * GRID_HZ))[:, ANGLE]
        at_contact = angles[0] + (angles[1] - angles[0]) * (ic_s * GRID_HZ - start)
        return {"knee_at_contact_deg": float(at_contact), "stance_flexion_deg": float(angles.max())}

    def recent_range_deg(self, side: str) -> float:
        head = self.legs[side].head or 0
        return float(np.ptp(self.legs[side].rows(head - 100, head)[:, ANGLE]))

    def present(self, now_s: float, activity: str | None, live: list[str]) -> Row:
        recent: dict[str, deque[Row] | tuple[()]] = dict.fromkeys(self._recent, ())
        for side in live:
            cycles = self._recent[side]
            stale_after_s = 2 * cycles[-1]["duration_s"] + (1 if activity in GAIT else 10) if cycles else 0
            if activity == self.activity and self.legs[side].is_ready and now_s - self._ended_s[side] < stale_after_s:
                recent[side] = cycles
        row = knee_metrics(LegTally(recent["left"]), LegTally(recent["right"]), Tally(self._recent["pairs"]))
        for side in live:
            leg = self.legs[side]
            row[side] |= {"state": "ready" if leg.is_ready else "calibrating", "hint": leg.hint}
            row[side] |= {"angle_deg": leg.angle_at((leg.head or 0) - 1), "cycles": self.cycles[side]}
            if leg.slips > self._slips[side]:
                self._slips[side] = leg.slips
                self._journal.note(
                    "strap_slip", now_s, {"side": side, "message": "A strap has moved: tighten it, then stand still"}
                )
        if len(live) == 2 and all(leg.is_ready for leg in self.legs.values()) and now_s - self._phase_s < 1.5:
            row |= self.phase | {"transitions": self.transitions}
        return row | {"repetitions": max(self.repetitions.values(), default=0) if live else None}
