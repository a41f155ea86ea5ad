"""Knee flexion from a thigh and a shin sensor, strapped on at any angle.

Quiet standing gives each sensor's "up" with the knee straight. Movement gives its hinge axis: the principal direction
of its gyroscope at right angles to that. The knee angle is the difference of the two tilts about those axes, which
needs no common heading. Of the four ways to sign the axes, the one that flexes most and hyperextends least is right.

Axes are signed so that a tilt is positive when the lower end of the segment swings forward.
"""

import math
from typing import Annotated

import numpy as np

from kernels.jit import Matrix, Record, Records, helper, kernel
from kernels.orientation import FELT, RATE, UP, VERTICAL, skip_to
from kernels.ring import GRID_HZ, GRID_S, at
from kernels.rotation import Vec, cross, dot, mix, norm, scaled, store, unit, vec, vec_at

# Columns of a leg's ring. Tilts are in degrees, the shin's rate in deg/s, accelerations in m/s².
ANGLE, THIGH_TILT, SHIN_TILT, SHIN_RATE, SHIN_RESULTANT, THIGH_VERTICAL, LEG_COLUMNS = range(7)
NEEDS_STANDING, NEEDS_MOVEMENT, READY = 0, 1, 2

QUIET_RATE_DEG_S, QUIET_SWAY_DEG, QUIET_S = 15.0, 2.5, 1.0
QUIET_COSINE = math.cos(math.radians(QUIET_SWAY_DEG))
BEND_DEG = 20.0
WATCH_S = 2.0  # from the first bend: a whole stride, since its stance alone suggests the wrong signs
SIGNS_OPEN_S = 10.0
AXIS_MEMORY_S, RECENT_S = 60.0, 3.0
SLIP_DEG, SLIP_S = 25.0, 4.0
HYPEREXTENDED_DEG = -20.0

_SEGMENT = np.dtype(
    [
        ("upright", "f8", (3,)),
        ("axis", "f8", (3,)),
        ("quiet_up", "f8", (3,)),  # means over the quiet, of the filter's "up" and of the plumb line
        ("quiet_plumb", "f8", (3,)),
        ("scatter", "f8", (3, 3)),  # of the gyroscope, over AXIS_MEMORY_S of movement
        ("recent_scatter", "f8", (3, 3)),
    ]
)
KNEE_STATE = np.dtype(
    [
        ("head", "i8"),  # next grid index to take
        ("stage", "i8"),
        ("ready_index", "i8"),  # where the angle last became known
        ("first_index", "i8"),  # where it is known from, in hindsight: the standing before that
        ("bend_index", "i8"),
        ("quiet_samples", "i8"),
        ("zero_wanted", "?"),
        ("zeroings", "i8"),
        ("slips", "i8"),
        ("doubt_s", "f8"),  # for how long the movement has contradicted the calibration
        ("gain", "f8"),  # of a correction found against a reference system, like the offset
        ("offset_deg", "f8"),
        ("segments", _SEGMENT, (2,)),  # thigh, shin
    ],
    align=True,
)
KneeState = Annotated[Records, KNEE_STATE]
_NO_BEND = -(2**62)


def new_knee_state(gain: float = 1.0, offset_deg: float = 0.0) -> KneeState:
    state = np.zeros(1, KNEE_STATE)
    state["gain"], state["offset_deg"] = gain, offset_deg
    state["head"] = state["bend_index"] = _NO_BEND
    return state


@helper
def _vec(ring: Matrix, index: int, column: int) -> Vec:
    return vec_at(ring, index & (len(ring) - 1), column)


@helper
def _tilt_deg(segment: Record, up: Vec) -> float:
    upright = vec(segment["upright"])
    return math.degrees(math.atan2(dot(up, cross(upright, vec(segment["axis"]))), dot(up, upright)))


@helper
def _quadratic(scatter: Matrix, a: Vec, b: Vec) -> float:
    return a[0] * dot(vec(scatter[0]), b) + a[1] * dot(vec(scatter[1]), b) + a[2] * dot(vec(scatter[2]), b)


@helper
def _principal_axis(segment: Record, scatter: Matrix) -> tuple[Vec, float]:
    """The horizontal axis with most rotation, signed like the present one, and its share of that rotation."""
    upright = vec(segment["upright"])
    first = unit(cross(upright, (1.0, 0.0, 0.0) if abs(upright[0]) < 0.7 else (0.0, 1.0, 0.0)))
    second = cross(upright, first)
    along, across = _quadratic(scatter, first, first), _quadratic(scatter, second, second)
    turn_rad = math.atan2(2 * _quadratic(scatter, first, second), along - across) / 2
    axis = mix(first, math.cos(turn_rad), second, math.sin(turn_rad))
    axis = scaled(axis, math.copysign(1.0, dot(axis, vec(segment["axis"]))))
    return axis, _quadratic(scatter, axis, axis) / (along + across)


@helper
def _forget(s: Record) -> None:
    s["stage"], s["doubt_s"], s["quiet_samples"] = NEEDS_STANDING, 0.0, 0


@helper
def _gravity(ring: Matrix, index: int) -> Vec:
    """At rest the accelerometer is the better plumb line: a young filter has not yet learned the gyroscope's bias."""
    return _vec(ring, index, UP) if math.isnan(at(ring, index, FELT)) else unit(_vec(ring, index, FELT))


@helper
def _watch_standing(s: Record, ups: tuple[Vec, Vec], plumbs: tuple[Vec, Vec], still: bool, index: int) -> None:
    quiet = still
    for which in range(2):
        quiet &= s["quiet_samples"] == 0 or dot(vec(s["segments"][which]["quiet_up"]), ups[which]) > QUIET_COSINE
    s["quiet_samples"] = s["quiet_samples"] + 1 if quiet else 0
    for which in range(2):
        plumb, mean_up = s["segments"][which]["quiet_plumb"], s["segments"][which]["quiet_up"]
        keep = min(0.995, 1 - 1 / max(s["quiet_samples"], 1))
        store(mean_up, unit(mix(vec(mean_up), keep, ups[which], 1 - keep)))
        store(plumb, mix(vec(plumb), keep, plumbs[which], 1 - keep))
    if s["quiet_samples"] < QUIET_S * GRID_HZ:
        return
    if s["stage"] == READY:
        thigh, shin = s["segments"][0], s["segments"][1]
        # Nobody rests hyperextended: the zero was taken with bent knees, or a strap has moved.
        if not s["zero_wanted"] and _tilt_deg(thigh, ups[0]) - _tilt_deg(shin, ups[1]) > HYPEREXTENDED_DEG + 5:
            return
    elif s["bend_index"] != _NO_BEND and s["stage"] == NEEDS_MOVEMENT and not s["zero_wanted"]:
        return  # a pause within the first movement
    else:
        s["stage"], s["bend_index"], s["first_index"] = NEEDS_MOVEMENT, _NO_BEND, index - int(QUIET_S * GRID_HZ) + 1
        for which in range(2):
            s["segments"][which]["scatter"].fill(0.0)
            s["segments"][which]["recent_scatter"].fill(0.0)
    s["zeroings"] += s["zero_wanted"]
    s["zero_wanted"] = False
    for which in range(2):
        store(s["segments"][which]["upright"], unit(vec(s["segments"][which]["quiet_plumb"])))


@helper
def _choose_signs(s: Record, thigh_ring: Matrix, shin_ring: Matrix, first: int, last: int) -> bool:
    """Sign both axes by the movement between two samples. Return whether it leaves no doubt."""
    thigh, shin = s["segments"][0], s["segments"][1]
    best_score, best_choice, best_low_deg, least_reach_deg = -math.inf, 0, 0.0, 0.0
    for choice in range(4):
        score = low_deg = thigh_reach_deg = shin_reach_deg = 0.0
        for index in range(first, last, 3):
            thigh_deg = _tilt_deg(thigh, _vec(thigh_ring, index, UP)) * (1 - 2 * (choice & 1))
            shin_deg = _tilt_deg(shin, _vec(shin_ring, index, UP)) * (1 - (choice & 2))
            angle_deg = thigh_deg - shin_deg
            if math.isfinite(angle_deg):
                score += angle_deg + 10 * min(0.0, angle_deg + 8)
                low_deg = min(low_deg, angle_deg)
                thigh_reach_deg, shin_reach_deg = (
                    max(thigh_reach_deg, abs(thigh_deg)),
                    max(shin_reach_deg, abs(shin_deg)),
                )
        if score > best_score:
            best_score, best_choice, best_low_deg = score, choice, low_deg
            least_reach_deg = min(thigh_reach_deg, shin_reach_deg)
    store(thigh["axis"], scaled(vec(thigh["axis"]), 1.0 - 2 * (best_choice & 1)))
    store(shin["axis"], scaled(vec(shin["axis"]), 1.0 - (best_choice & 2)))
    return least_reach_deg > 8 and best_low_deg > 1.5 * HYPEREXTENDED_DEG


@helper
def _began_seated(s: Record, thigh_ring: Matrix, shin_ring: Matrix, first: int, last: int) -> bool:
    """Whether the thigh sensor rose, against the shin's, while tilting away from the pose taken for standing."""
    upright = vec(s["segments"][0]["upright"])
    rise_m_s = offset_m_s2 = agreement = 0.0
    last_cosine = lowest_cosine = 1.0
    for index in range(first, last):
        relative_m_s2 = at(thigh_ring, index, VERTICAL) - at(shin_ring, index, VERTICAL)
        cosine = dot(upright, _vec(thigh_ring, index, UP))
        if not math.isfinite(relative_m_s2 + cosine):
            return False
        if index - first < QUIET_S * GRID_HZ:
            offset_m_s2 += (relative_m_s2 - offset_m_s2) / (index - first + 1)
        else:
            rise_m_s += (relative_m_s2 - offset_m_s2 - rise_m_s / 0.7) * GRID_S
            agreement += rise_m_s * (cosine - last_cosine)
        last_cosine, lowest_cosine = cosine, min(lowest_cosine, cosine)
    return lowest_cosine < 0.5 and agreement < -0.02


@helper
def _write(s: Record, thigh_ring: Matrix, shin_ring: Matrix, leg_ring: Matrix, index: int) -> None:
    thigh, shin, out = s["segments"][0], s["segments"][1], leg_ring[index & (len(leg_ring) - 1)]
    thigh_up, shin_up = _vec(thigh_ring, index, UP), _vec(shin_ring, index, UP)
    out[SHIN_TILT] = _tilt_deg(shin, shin_up)
    out[THIGH_TILT] = _tilt_deg(thigh, thigh_up)
    out[ANGLE] = ((out[THIGH_TILT] - out[SHIN_TILT] + 90) % 360 - 90) * s["gain"] + s["offset_deg"]
    if max(abs(dot(thigh_up, vec(thigh["axis"]))), abs(dot(shin_up, vec(shin["axis"])))) > 0.9:
        out[ANGLE] = math.nan  # Lying on one side, gravity says nothing of a turn about the hinge.
    out[SHIN_RATE] = dot(_vec(shin_ring, index, RATE), vec(shin["axis"]))
    out[SHIN_RESULTANT], out[THIGH_VERTICAL] = norm(_vec(shin_ring, index, FELT)), at(thigh_ring, index, VERTICAL)


@helper
def _review(s: Record, thigh_ring: Matrix, shin_ring: Matrix, leg_ring: Matrix, index: int) -> None:
    """Refine the axes, and finish the calibration if the movement so far allows."""
    for which in range(2):
        segment = s["segments"][which]
        store(segment["axis"], _principal_axis(segment, segment["scatter"])[0])
    since_bend_s = (index - s["bend_index"]) * GRID_S
    if s["bend_index"] == _NO_BEND or since_bend_s < WATCH_S or (s["stage"] == READY and since_bend_s > SIGNS_OPEN_S):
        return
    first = max(s["first_index"], index - len(thigh_ring) // 2)
    signed = _choose_signs(s, thigh_ring, shin_ring, first, index)
    if s["stage"] == READY:
        return
    if first == s["first_index"] and _began_seated(s, thigh_ring, shin_ring, first, index):
        _forget(s)
    elif signed:
        s["stage"], s["ready_index"], s["first_index"] = READY, index, first
        for earlier in range(first, index):
            _write(s, thigh_ring, shin_ring, leg_ring, earlier)
    elif since_bend_s > SIGNS_OPEN_S:
        s["bend_index"] = _NO_BEND  # Take the next standing afresh.


@helper
def _contradicted(s: Record, ups: tuple[Vec, Vec], angle_deg: float) -> bool:
    """Whether this moment looks like a strap that has turned or tipped."""
    thigh, shin = s["segments"][0], s["segments"][1]
    thigh_axis, thigh_share = _principal_axis(thigh, thigh["recent_scatter"])
    shin_axis, shin_share = _principal_axis(shin, shin["recent_scatter"])
    limit = math.cos(math.radians(SLIP_DEG))
    # Side steps turn both segments about another axis; a strap turns one.
    turned = (dot(thigh_axis, vec(thigh["axis"])) < limit) != (dot(shin_axis, vec(shin["axis"])) < limit)
    leaning = abs(dot(ups[0], vec(thigh["axis"])) - dot(ups[1], vec(shin["axis"])))
    tipped = abs(angle_deg) < 30 and leaning > math.sin(math.radians(SLIP_DEG))
    return (turned and min(thigh_share, shin_share) > 0.85) or tipped or angle_deg < HYPEREXTENDED_DEG


@kernel
def track_knee(state: KneeState, thigh_ring: Matrix, shin_ring: Matrix, stop: int, leg_ring: Matrix) -> int:
    """Fill the leg's ring up to grid index `stop`, and return the stage of calibration.

    The angle is NaN until calibration ends; the movement that calibrated it is then filled in.
    """
    s = state[0]
    start = max(s["head"], stop - len(thigh_ring) // 2)
    skip_to(leg_ring, s["head"], stop)
    for index in range(start, stop):
        ups = (_vec(thigh_ring, index, UP), _vec(shin_ring, index, UP))
        rates = (_vec(thigh_ring, index, RATE), _vec(shin_ring, index, RATE))
        if not math.isfinite(ups[0][0] + ups[1][0]):
            s["quiet_samples"] = 0
            continue
        still = max(norm(rates[0]), norm(rates[1])) < QUIET_RATE_DEG_S
        _watch_standing(s, ups, (_gravity(thigh_ring, index), _gravity(shin_ring, index)), still, index)
        if s["stage"] == NEEDS_STANDING:
            continue
        bend_deg = 0.0
        for which in range(2):
            segment = s["segments"][which]
            rate = mix(rates[which], 1.0, ups[which], -dot(rates[which], ups[which]))  # less any turn of the body
            if s["bend_index"] == _NO_BEND:
                bend_deg += math.degrees(math.acos(min(1.0, dot(ups[which], vec(segment["upright"])))))
            if not still:
                for row in range(3):
                    for column in range(3):
                        scatter, recent, square = (
                            segment["scatter"],
                            segment["recent_scatter"],
                            rate[row] * rate[column],
                        )
                        scatter[row, column] += (square - scatter[row, column]) * GRID_S / AXIS_MEMORY_S
                        recent[row, column] += (square - recent[row, column]) * GRID_S / RECENT_S
        if bend_deg > BEND_DEG:
            s["bend_index"] = index
        if index % 10 == 0:
            _review(s, thigh_ring, shin_ring, leg_ring, index)
        if s["stage"] == READY:
            _write(s, thigh_ring, shin_ring, leg_ring, index)
            if index % 10 == 0 and not still:
                doubtful = _contradicted(s, ups, at(leg_ring, index, ANGLE))
                s["doubt_s"] = max(0.0, s["doubt_s"] + (10 if doubtful else -2) * GRID_S)
                if s["doubt_s"] > SLIP_S:
                    s["slips"] += 1
                    _forget(s)
    s["head"] = max(s["head"], stop)
    return int(s["stage"])
