"""Both knees: their bends as cycles, the phase between them, and the steps and jumps that insoles do not give."""

import math
from collections import Counter, deque

import numpy as np

from device_profiles.samples import SIDES
from kernels.filters import zero_phase_low_pass
from kernels.knee import ANGLE
from kernels.phase import MOVEMENT_TYPES, STEP, new_phase_state, track_phase
from kernels.ring import GRID_HZ, GRID_S
from streamer.engine.journal import Journal
from streamer.engine.knee_flight import FLIGHT_SEARCH
from streamer.engine.knee_jumps import KneeJumps
from streamer.engine.knee_steps import KneeSteps, is_running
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
QUICK_DEG_S, LEAPING_DEG_S = 280.0, 500.0  # Nobody squats at the second speed.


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
        self._knee_steps = KneeSteps(self.legs, steps, journal)
        self._repetitions: deque[tuple[int, str, Movement]] = deque()  # with the index at which each is due
        self._waiting: list[tuple[Bend, str]] = []
        self._recent: dict[str, deque[Row]] = {name: deque(maxlen=CYCLES_AVERAGED) for name in (*SIDES, "pairs")}
        self._ended_s = dict.fromkeys(SIDES, -math.inf)
        self._phase_start: int | None = None
        self._phase_state, self._phase_rows, self._phase_s = new_phase_state(0), np.empty((48, 7)), -math.inf
        self._slips = dict.fromkeys(SIDES, 0)

    def advance(self, now_s: float, ending: bool = False) -> None:
        turns = []
        for side, leg in self.legs.items():
            self._waiting += [(bend, side) for bend in leg.advance(ending)]
            turns += [(end, start, side) for start, end in leg.shin_turns()]
        for end, start, side in sorted(turns):
            self._knee_steps.take_turn(side, start, end, now_s)
        if self._waiting:
            due = [each for each in self._waiting if ending or self._is_due(*each)]
            self._waiting = [each for each in self._waiting if each not in due]
            for bend, side in sorted(due, key=lambda each: each[0].end):
                if movement := self._strides[side].classify(bend):
                    self._take(side, movement, now_s)
        self.jumps.advance(ending)
        while self._repetitions:
            due_index, side, movement = self._repetitions[0]
            if not ending and (self.legs[side].head or 0) < due_index:
                break
            self._repetitions.popleft()
            self._measure(side, movement, self._name(side, movement))
        self._track_phase()

    def _is_due(self, bend: Bend, side: str) -> bool:
        other = self.legs[OTHER[side]]
        if other.head is None or (other.is_ready and other.head > bend.end + 3):
            return True
        return (self.legs[side].head or 0) - bend.known_stop > WAIT_FOR_OTHER_LEG

    def _take(self, side: str, movement: Movement, now_s: float) -> None:
        leg, bend, steps = self.legs[side], movement.bend, self._steps
        if movement.kind == "swing":
            self._knee_steps.take_bend(side, movement, now_s)
            if movement.turns:
                felt = steps.activity if steps.insoles and steps.is_active(now_s) else None
                self._measure(side, movement, felt or ("run" if is_running(leg, movement) else "walk"))
            return
        # Only a flight tells a jump from a quick squat, so a quick bend waits for one.
        may_jump = movement.kind != "one_legged" and self._speed_deg_s(side, bend) > QUICK_DEG_S
        if may_jump and len(steps.insoles) < 2:
            self.jumps.notice(side, bend)
        self._repetitions.append((bend.end + (FLIGHT_SEARCH + 25 if may_jump else 0), side, movement))

    def _speed_deg_s(self, side: str, bend: Bend) -> float:
        angles = self.legs[side].rows(bend.start, bend.end + 1)[:, ANGLE]
        return float(np.abs(angles[4:] - angles[:-4]).max(initial=0)) * GRID_HZ / 4

    def _name(self, side: str, movement: Movement) -> str:
        start_s, end_s = movement.bend.start * GRID_S, movement.bend.end * GRID_S
        if any(start_s < landing_s + 0.3 and takeoff_s < end_s + 0.3 for takeoff_s, landing_s in self._journal.flights):
            return "jump"
        if movement.kind == "one_legged":
            return "exercise"
        return "jump" if self._speed_deg_s(side, movement.bend) > LEAPING_DEG_S else "squat"

    def _measure(self, side: str, movement: Movement, activity: str) -> None:
        leg, bend, turns = self.legs[side], movement.bend, movement.turns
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
            if kind == "unilateral":  # Half a stride early is also half a stride late.
                self.phase["lag_ms"] = 1000 * (lag_s % period_s)
            self.phase |= {"phase_shift_deg": round(shift_deg, 1) % 360, "phase_offset_deg": 180 - abs(180 - shift_deg)}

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
        angles = self.legs[side].rows(head - 150, head)[:, ANGLE]
        return float(np.fmax.reduce(angles) - np.fmin.reduce(angles))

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
