"""Steps without insoles: from the shin's sensor, or else from the knee angle alone."""

import math

from device_profiles.samples import SIDES
from kernels.contact import CONTACT, TOE_OFF
from kernels.filters import zero_phase_low_pass
from kernels.jit import Vector
from kernels.knee import ANGLE, SHIN_RATE
from kernels.ring import GRID_S
from kernels.swings import AFTERMATH
from streamer.engine.foot import Edge
from streamer.engine.journal import Journal
from streamer.engine.leg import Bend, Leg
from streamer.engine.steps import OTHER, Steps
from streamer.engine.strides import Movement, is_swing
from streamer.metrics.cycle import derivative

LONGEST_RUNNING_STRIDE, LONGEST_STRIDE = 88, 300  # samples, like the next two
LOOK_BACK = 35
KNEE_LEAD = 3  # The knee is straightest a little before the foot lands, and before it leaves in running.
LEAST_RUNNING_FLEXION_DEG, MOST_WALKING_FLEXION_DEG = 58.0, 80.0
# A knee that bends less, or straightens more slowly, does not say when its foot lands.
LEAST_FLEXION_DEG, LONGEST_EXTENSION_S = 30.0, 0.55


def _peak(values: Vector, first: int, stop: int) -> float:
    """Where the highest of a stretch is, below a sample."""
    first = min(max(first, 0), len(values) - 1)
    index = first + int(values[first : max(stop, first + 1)].argmax())
    if 0 < index < len(values) - 1:
        before, middle, after = values[index - 1 : index + 2].tolist()
        if middle >= max(before, after) and before + after < 2 * middle:
            return float(index + (before - after) / (2 * (before - 2 * middle + after)))
    return float(index)


def _shin_edges_s(leg: Leg, start: int, end: int, running: bool) -> tuple[float, float]:
    """The toe-off before a forward turn of the shin, and the contact after it.

    Each is near a trough of the shin's rate (Aminian et al., J Biomech 35:689, 2002).
    """
    first = start - LOOK_BACK
    rows = leg.rows(first, end + AFTERMATH)
    if running:
        toe_off = _peak(-rows[:, ANGLE], 0, LOOK_BACK) + KNEE_LEAD
    else:  # The foot rolls off just after the trough.
        toe_off = (3 * _peak(-zero_phase_low_pass(rows[:, SHIN_RATE], 6.0), 0, LOOK_BACK) + LOOK_BACK) / 4
    contact = _peak(-zero_phase_low_pass(rows[:, SHIN_RATE], 15.0), end - first, end - first + (6 if running else 12))
    is_known = not math.isnan(rows[:, ANGLE].sum())
    return ((first + toe_off) * GRID_S, (first + contact) * GRID_S) if is_known else (math.nan, math.nan)


def _angle_edges_s(leg: Leg, swing: Bend, running: bool) -> tuple[float, float]:
    first = max(swing.known_start, swing.start - 20)
    angle_deg = zero_phase_low_pass(leg.rows(first, min(swing.known_stop, swing.end + 30))[:, ANGLE], 10.0)
    start, peak, end = swing.start - first, swing.peak - first, swing.end - first
    if angle_deg[peak] - angle_deg[end] < LEAST_FLEXION_DEG or (end - peak) * GRID_S > LONGEST_EXTENSION_S:
        return math.nan, math.nan
    toe_off = _peak(-angle_deg, start - 5, peak) + KNEE_LEAD if running else _peak(derivative(angle_deg), start, peak)
    return (first + toe_off) * GRID_S, (first + _peak(-angle_deg, end - 5, end + 5) + KNEE_LEAD) * GRID_S


def _runs(stride: float, flexion_deg: float) -> bool:
    if stride < LONGEST_STRIDE:
        return stride < LONGEST_RUNNING_STRIDE and flexion_deg > LEAST_RUNNING_FLEXION_DEG
    return flexion_deg > MOST_WALKING_FLEXION_DEG


def is_running(leg: Leg, movement: Movement) -> bool:
    stride = movement.bend.peak - movement.last_swing.peak if movement.last_swing else math.inf
    return _runs(stride, leg.angle_at(movement.bend.peak))


class KneeSteps:
    def __init__(self, legs: dict[str, Leg], steps: Steps, journal: Journal) -> None:
        self._legs, self._steps, self._journal = legs, steps, journal
        self._turned = dict.fromkeys(SIDES, -math.inf)  # the end of each shin's last swing

    def take_turn(self, side: str, start: int, end: int, now_s: float) -> None:
        """A forward turn of the shin."""
        leg = self._legs[side]
        if self._steps.insoles or not is_swing(leg, start, end):
            return
        stride, self._turned[side] = end - self._turned[side], end
        running = _runs(stride, float(leg.rows(start - 10, end)[:, ANGLE].max()))
        self._steps.use("shin_imu")
        if stride > LONGEST_STRIDE or math.isnan(leg.rows(end - int(stride), end)[:, ANGLE].sum()):
            self._steps.interrupt(side)
        self._swing(side, *_shin_edges_s(leg, start, end, running), running, now_s)

    def take_bend(self, side: str, movement: Movement, now_s: float) -> None:
        """A swing of a knee of which only the angle is known."""
        leg, steps = self._legs[side], self._steps
        if steps.insoles or leg.has_imus:
            return
        steps.use("knee_angle")
        if movement.last_swing is None:  # It may yet prove to be a stance.
            steps.interrupt(side)
            return
        running = is_running(leg, movement)
        if not steps.contacts[side]:
            self._land(side, _angle_edges_s(leg, movement.last_swing, running)[1])
        self._swing(side, *_angle_edges_s(leg, movement.bend, running), running, now_s)

    def _swing(self, side: str, to_s: float, ic_s: float, running: bool, now_s: float) -> None:
        steps = self._steps
        if not to_s < ic_s or (steps.contacts[side] and to_s <= steps.contacts[side][-1].ic_s):
            steps.interrupt(side)
            return
        contact = steps.lift(Edge(to_s, side, TOE_OFF))
        row = steps.timing(side, now_s)
        if "activity" in row:
            row["activity"] = "run" if running else "walk"
            steps.add(side, row, now_s, one_sided=not self._legs[OTHER[side]].is_ready)
        self._journal.contact_ended(side, contact.ic_s, contact.to_s, row)
        self._land(side, ic_s)

    def _land(self, side: str, ic_s: float) -> None:
        if not math.isnan(ic_s):
            self._steps.land(Edge(ic_s, side, CONTACT))
            self._journal.event("contact", ic_s, {"side": side, "source": self._steps.source})
