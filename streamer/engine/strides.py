"""What each bend of a knee is: the swing of a stride, the dip of its stance, a repetition, or a shuffle."""

import math
from typing import Literal, NamedTuple

import numpy as np

from kernels.knee import ANGLE, SHIN_TILT, THIGH_TILT
from kernels.ring import GRID_HZ
from kernels.shape import compare_columns
from streamer.engine.leg import Bend, Leg

LEAST_TWO_LEGGED_DEG, LEAST_ONE_LEGGED_DEG, LEAST_SWING_DEG = 20.0, 30.0, 12.0
# As bends, in samples: the knee starts to bend before the foot leaves, and a stiff one barely rests.
BRISK, LONGEST_SWING, LONGEST_STANCE = 120, 260, 160
STANCE_SHARE = 0.78  # A stance peak is under this share of the swing peaks beside it.

Kind = Literal["swing", "two_legged", "one_legged", "alone"]


class Movement(NamedTuple):
    """`turns` are the grid indices at which it starts, changes direction and ends."""

    kind: Kind
    bend: Bend
    turns: tuple[int, ...]  # empty for a swing that ends no whole stride
    last_swing: Bend | None = None


def is_swing(leg: Leg, start: int, end: int) -> bool:
    """Whether the shin's forward turn between two samples is that of a step.

    A swing throws the shin forward after the thigh. Rising from a squat turns it forward as the thigh turns back.
    """
    rows = leg.rows(start - 35, end + 1)
    thigh_deg, shin_deg = rows[:, THIGH_TILT], rows[35:, SHIN_TILT]
    if np.isnan(shin_deg).any():
        return False
    turn_deg, thigh_lead_deg = shin_deg[-1] - shin_deg[0], np.fmax.reduce(thigh_deg - np.fmin.accumulate(thigh_deg))
    return bool(turn_deg > 5 and thigh_deg[-1] - thigh_deg[35] > -0.8 * turn_deg and thigh_lead_deg > 5)


def _moves_with(leg: Leg, other: Leg, bend: Bend) -> bool:
    # In running one knee's stance rises and falls with the other's swing; the bend before shows that they take turns.
    length = bend.end - bend.start
    before = length if length < BRISK else 0
    own, others = (each.rows(bend.start - before, bend.end + 1) for each in (leg, other))
    known, smaller_deg, larger_deg, correlation = compare_columns(own[before:], others[before:], ANGLE)
    if known < 0.8 * length or (length < 60 and math.isnan(own[0, ANGLE] + others[0, ANGLE])):
        return False
    if smaller_deg < max(LEAST_TWO_LEGGED_DEG, 0.3 * larger_deg):
        return False
    if not before or smaller_deg > max(50, 0.7 * larger_deg):  # No stance is that deep.
        return correlation > 0.85
    return compare_columns(own, others, ANGLE)[3] > 0.92


class Strides:
    def __init__(self, leg: Leg, other: Leg) -> None:
        self._leg, self._other = leg, other
        self._swing: Bend | None = None  # the last one
        self._stance: Bend | None = None  # a dip since then

    def classify(self, bend: Bend) -> Movement | None:
        leg, last = self._leg, self._swing
        if last and (bend.known_start > last.start or bend.start - last.end > LONGEST_STANCE):
            last = self._swing = self._stance = None
        turns = (bend.start, bend.peak, bend.end)
        if _moves_with(leg, self._other, bend):
            self._swing = self._stance = None
            return Movement("two_legged", bend, turns)

        size_deg = max(abs(leg.angle_at(bend.peak) - leg.angle_at(end)) for end in (bend.start, bend.end))
        others = self._other.rows(bend.start - 50, bend.end)[:, ANGLE]
        other_deg = float(np.fmax.reduce(others) - np.fmin.reduce(others))
        if bend.direction > 0 and bend.end - bend.start < LONGEST_SWING:
            if is_swing(leg, bend.peak, bend.end) if leg.has_imus else _looks_like_gait(bend, size_deg, other_deg):
                return self._take_swing(bend, last, size_deg)
            if last and leg.has_imus and bend.start - last.end < 0.3 * GRID_HZ and bend.end - bend.start < BRISK:
                self._stance = bend
                return None
        if size_deg < LEAST_ONE_LEGGED_DEG:
            return None
        self._swing = self._stance = None
        return Movement("alone" if math.isnan(other_deg) else "one_legged", bend, turns)

    def _take_swing(self, bend: Bend, last: Bend | None, size_deg: float) -> Movement | None:
        leg = self._leg
        if last and not leg.has_imus:
            # Without the shin's tilt, only its size tells a swing from a stance.
            rest_deg = min(leg.angle_at(last.end), leg.angle_at(bend.end))
            ratio = (leg.angle_at(bend.peak) - rest_deg) / max(leg.angle_at(last.peak) - rest_deg, 1)
            if ratio < STANCE_SHARE and self._stance is None and bend.end - bend.start < BRISK:
                self._stance = bend
                return None
            if not 0.7 < ratio < 1.4:
                last = None
        if size_deg < LEAST_SWING_DEG:
            return None
        stance, self._stance, self._swing = self._stance, None, bend
        if last is None:
            return Movement("swing", bend, ())
        turns = sorted({last.end, stance.peak if stance else last.end, max(last.end, bend.start), bend.peak, bend.end})
        return Movement("swing", bend, tuple(turns), last)


def _looks_like_gait(bend: Bend, size_deg: float, other_deg: float) -> bool:
    if math.isnan(other_deg):
        return bend.end - bend.start < 0.95 * GRID_HZ
    return other_deg > 0.15 * size_deg and (bend.end - bend.start < BRISK or size_deg < 75)
