"""What the athlete is doing this second."""

import math

import numpy as np

from streamer.engine.feet import Feet
from streamer.engine.journal import Journal
from streamer.engine.knees import Knees
from streamer.engine.steps import Steps
from streamer.metrics.declaration import GAIT, Row

JUMP_LASTS_S, REPETITION_LASTS_S, SLOWEST_REPETITION_S = 4.0, 3.0, 12.0
STRIDE_LASTS_S = 2.0
MOVING_DEG, MOVING_LOAD_SHARE = 15.0, 0.2
SEATED_DEG = 45.0
TICKS_TO_EXERCISE = 6  # Before that, a movement may yet prove to be a first squat or stride.


class Activity:
    def __init__(self, steps: Steps, feet: Feet, knees: Knees, journal: Journal) -> None:
        self._steps, self._feet, self._knees, self._journal = steps, feet, knees, journal
        self._moving_ticks = 0
        self._rested_s = -math.inf

    def judge(self, now_s: float, legs: list[str], device_gait: Row, device_is_live: bool) -> str | None:
        """None when the sensors cannot say. `legs` are the sides that have a live knee angle."""
        steps, knees = self._steps, self._knees
        since_jump_s = now_s - self._journal.last_jump.get("landing_s", -math.inf)
        named: str | None = None
        if steps.is_active(now_s) and steps.in_a_row >= 2 and (steps.insoles or legs):
            named = steps.activity
        elif device_gait.get("gct_ms"):
            named = "run" if device_gait["gct_ms"] < 400 else "walk"
        elif since_jump_s < JUMP_LASTS_S:
            named = "jump"
        elif legs and not steps.insoles and knees.activity in GAIT and now_s - knees.cycled_s < STRIDE_LASTS_S:
            named = knees.activity
        elif now_s - steps.hopped_s < REPETITION_LASTS_S:
            named = "exercise"
        if named:
            self._moving_ticks = 0
            return named

        loads = self._feet.recent_loads(2.0)
        total = np.sum(loads, axis=0) if loads else None
        # With one insole, shifting from foot to foot would read as exercise.
        shaken = total is not None and len(loads) == 2 and total.max() - total.min() > MOVING_LOAD_SHARE * total.mean()
        bending = any(knees.recent_range_deg(side) > MOVING_DEG for side in legs)
        unloaded = total is not None and self._feet.is_unloaded(loads)
        moving = bending or (shaken and not unloaded)
        self._moving_ticks = self._moving_ticks + 1 if moving else 0
        lasts_s = SLOWEST_REPETITION_S if moving and knees.cycled_s > self._rested_s else REPETITION_LASTS_S
        if legs and knees.activity not in GAIT and now_s - knees.cycled_s < lasts_s:
            return knees.activity
        if moving:
            return "exercise" if self._moving_ticks >= TICKS_TO_EXERCISE else None
        self._rested_s = now_s
        seated = any(leg.angle_at((leg.head or 0) - 1) > SEATED_DEG for side, leg in knees.legs.items() if side in legs)
        return "stand" if (legs or loads or device_is_live) and not (seated or unloaded) else None
