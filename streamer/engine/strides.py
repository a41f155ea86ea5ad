"""What each bend of a knee is: the swing of a stride, the dip of its stance, a repetition, or a shuffle."""

import math
from typing import Literal, NamedTuple

import numpy as np

from kernels.knee import ANGLE, SHIN_TILT, THIGH_TILT
from kernels.ring import GRID_HZ
from streamer.engine.leg import Bend, Leg

LEAST_TWO_LEGGED_DEG, LEAST_ONE_LEGGED_DEG, LEAST_SWING_DEG = 20.0, 30.0, 12.0
LONGEST_SWING_S, LONGEST_STANCE_S = 1.6, 1.6  # as bends: the knee starts to bend before the foot leaves
STANCE_SHARE = 0.78  # A stance peak is under this share of the swing peaks beside it.

Kind = Literal["swing", "two_legged", "one_legged", "alone"]


class Movement(NamedTuple):
    """`turns` are the grid indices at which it starts, changes direction and ends."""

    kind: Kind
    bend: Bend
    turns: tuple[int, ...]  # empty for a swing that ends no whole stride
    last_swing: Bend | None = None


def _moves_with(leg: Leg, other: Leg, bend: Bend) -> bool:
    own, others = (each.rows(bend.start, bend.end + 1)[:, ANGLE] for each in (leg, other))
    known = ~np.isnan(others)
    if np.count_nonzero(known) < 0.8 * len(own):
        return False
    own, others = own[known], others[known]
    own_deg, other_deg = np.ptp(own), np.ptp(others)
    # In running one knee's stance rises and falls with the other's swing, but from quite another angle.
    alike = max(abs(own[0] - others[0]), abs(own[-1] - others[-1])) < max(20, 0.3 * own_deg)
    if not alike or min(own_deg, other_deg) < max(LEAST_TWO_LEGGED_DEG, 0.3 * max(own_deg, other_deg)):
        return False
    own, others = own - own.mean(), others - others.mean()
    return bool(own @ others > 0.85 * math.sqrt((own @ own) * (others @ others)))


class Strides:
    def __init__(self, leg: Leg, other: Leg) -> None:
        self._leg, self._other = leg, other
        self._swing: Bend | None = None  # the last one
        self._stance: Bend | None = None  # a dip since then

    def classify(self, bend: Bend) -> Movement | None:
        leg, last = self._leg, self._swing
        if last and (bend.known_start > last.start or bend.start - last.end > LONGEST_STANCE_S * GRID_HZ):
            last = self._swing = self._stance = None
        size_deg = abs(
            leg.angle_at(bend.peak)
            - min(leg.angle_at(bend.start), leg.angle_at(bend.end), key=lambda angle: angle * bend.direction)
        )
        turns = (bend.start, bend.peak, bend.end)
        if _moves_with(leg, self._other, bend):
            self._swing = self._stance = None
            return Movement("two_legged", bend, turns)

        other_deg = float(np.ptp(self._other.rows(bend.start - 50, bend.end)[:, ANGLE]))
        is_brief = bend.direction > 0 and bend.end - bend.start < LONGEST_SWING_S * GRID_HZ
        if is_brief and (self._swings_shin(bend) if leg.has_imus else self._looks_like_gait(bend, size_deg, other_deg)):
            return self._take_swing(bend, last, size_deg)
        if (
            last
            and is_brief
            and leg.has_imus
            and bend.start - last.end < 0.3 * GRID_HZ
            and bend.end - bend.start < 0.8 * GRID_HZ
        ):
            self._stance = bend
        elif size_deg >= LEAST_ONE_LEGGED_DEG:
            self._swing = self._stance = None
            return Movement("alone" if math.isnan(other_deg) else "one_legged", bend, turns)
        return None

    def _swings_shin(self, bend: Bend) -> bool:
        """A swing straightens the knee by throwing the shin forward, after the thigh; a squat by raising the thigh."""
        rows = self._leg.rows(bend.start, bend.end + 1)
        peak, end = rows[bend.peak - bend.start], rows[-1]
        by_shin = end[SHIN_TILT] - peak[SHIN_TILT] > 0.6 * (peak[ANGLE] - end[ANGLE])
        return bool(
            by_shin
            and peak[THIGH_TILT] - rows[: bend.peak - bend.start, THIGH_TILT].min() > 4
            and end[THIGH_TILT] - rows[0, THIGH_TILT] > -5
        )

    def _looks_like_gait(self, bend: Bend, size_deg: float, other_deg: float) -> bool:
        if math.isnan(other_deg):
            return bend.end - bend.start < 0.95 * GRID_HZ
        return other_deg > 0.2 * size_deg

    def _take_swing(self, bend: Bend, last: Bend | None, size_deg: float) -> Movement | None:
        leg = self._leg
        if last and not leg.has_imus:
            # Without the shin's tilt, only its size tells a swing from a stance.
            rest_deg = min(leg.angle_at(last.end), leg.angle_at(bend.end))
            ratio = (leg.angle_at(bend.peak) - rest_deg) / (leg.angle_at(last.peak) - rest_deg)
            if ratio < STANCE_SHARE and self._stance is None:
                self._stance = bend
                return None
            if not STANCE_SHARE * 0.8 < ratio < 1 / STANCE_SHARE / 0.8:
                last = None
        stance, self._stance = self._stance, None
        if size_deg < LEAST_SWING_DEG:
            return None
        self._swing = bend
        if last is None:
            return Movement("swing", bend, ())
        dip = (stance.peak,) if stance else ()
        return Movement(
            "swing", bend, (last.end, *dip, *([bend.start] if bend.start > last.end else []), bend.peak, bend.end), last
        )
