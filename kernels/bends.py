"""Bends of one knee: away from its resting angle and back, found by hysteresis.

From standing a bend is a flexion. From sitting it is an extension, so that five sit-to-stands are five bends.
"""

import math
from typing import Annotated

import numpy as np

from kernels.filters import biquad, filter_step, steady_delays
from kernels.jit import Matrix, Record, Records, helper, kernel
from kernels.knee import ANGLE
from kernels.ring import GRID_HZ, at

HOME, AWAY, RETURNING = 0, 1, 2
HYSTERESIS_DEG, REST_DEG = 8.0, 1.5
SEATED_DEG = 60.0
LONGEST_S, NEW_HOME_S = 10.5, 5.0
_CUTOFF_HZ, _DELAY = 10.0, 2  # of the causal filter; its delay in samples

BEND_STATE = np.dtype(
    [
        ("head", "i8"),
        ("run_start", "i8"),  # first sample after the last gap
        ("seen", "i8"),  # the last sample that was no gap
        ("delays", "f8", (2,)),
        ("stage", "i8"),
        ("direction", "f8"),  # +1 from standing, -1 from sitting; the three angles below are multiplied by it
        ("start", "i8"),
        ("start_deg", "f8"),
        ("peak", "i8"),
        ("peak_deg", "f8"),
        ("end", "i8"),
        ("end_deg", "f8"),
        ("rest", "i8"),  # since when the angle has stayed near rest_deg
        ("rest_deg", "f8"),
    ]
)
BendState = Annotated[Records, BEND_STATE]


def new_bend_state(start: int) -> BendState:
    state = np.zeros(1, BEND_STATE)
    state["head"] = state["run_start"] = start
    return state


@helper
def _settle(s: Record, index: int, angle_deg: float, seated: bool) -> None:
    s["stage"], s["direction"] = HOME, -1.0 if seated else 1.0
    s["start"], s["start_deg"] = index, angle_deg * s["direction"]


@helper
def _returned(s: Record) -> float:
    return float((s["peak_deg"] - s["end_deg"]) / (s["peak_deg"] - s["start_deg"]))


@helper
def _report(s: Record, index: int, bends: Matrix, found: int) -> int:
    start = max(s["start"] - _DELAY, s["run_start"])
    bends[found, 0], bends[found, 1], bends[found, 2] = start, max(start + 1, s["peak"] - _DELAY), s["end"] - _DELAY
    bends[found, 3], bends[found, 4], bends[found, 5] = s["run_start"], index + 1, s["direction"]
    return found + 1


@kernel
def find_bends(state: BendState, leg_ring: Matrix, stop: int, ending: bool, bends: Matrix) -> int:
    """Read the ring up to `stop`, and return how many bends have finished.

    Each is a row of `bends`: its start, peak and end, the unbroken stretch around it that was known when it finished
    (first, stop), and its direction. With `ending`, a bend that is all but over counts too.
    """
    s = state[0]
    design = biquad(_CUTOFF_HZ, math.sqrt(0.5))
    found = 0
    if s["head"] < stop - len(leg_ring) // 2:
        s["head"] = s["run_start"] = stop - len(leg_ring) // 2
    while s["head"] < stop and found < len(bends) - 1:
        index, raw_deg = s["head"], at(leg_ring, s["head"], ANGLE)
        s["head"] += 1
        if math.isnan(raw_deg):
            s["run_start"], s["stage"] = index + 1, HOME
            continue
        if index == s["run_start"]:
            s["delays"][0], s["delays"][1] = steady_delays(design, raw_deg)
            s["rest"], s["rest_deg"] = index, raw_deg
            # A short gap at the bottom of a squat does not seat anyone.
            remembered = s["direction"] != 0 and index - s["seen"] < NEW_HOME_S * GRID_HZ
            _settle(s, index, raw_deg, s["direction"] < 0 if remembered else raw_deg > SEATED_DEG)
        s["seen"] = index
        angle_deg, s["delays"][0], s["delays"][1] = filter_step(design, s["delays"][0], s["delays"][1], raw_deg)
        if abs(angle_deg - s["rest_deg"]) > REST_DEG:
            s["rest"], s["rest_deg"] = index, angle_deg
        rested_s, away_deg = (index - s["rest"]) / GRID_HZ, angle_deg * s["direction"]

        if s["stage"] == HOME:
            if rested_s > NEW_HOME_S:
                _settle(s, index, angle_deg, angle_deg > SEATED_DEG)
            elif away_deg > s["start_deg"] + HYSTERESIS_DEG:
                # Nobody rises from a chair in the first instant of the data; that is a stride caught at its top.
                if s["direction"] < 0 and index - s["run_start"] < 0.15 * GRID_HZ:
                    _settle(s, index, angle_deg, False)
                else:
                    s["stage"], s["peak"], s["peak_deg"] = AWAY, index, away_deg
            elif away_deg < s["start_deg"] or rested_s > 0.5:
                s["start"], s["start_deg"] = index, away_deg
            elif away_deg < s["start_deg"] + REST_DEG / 3:
                s["start"] = index
        elif rested_s > NEW_HOME_S or index - s["start"] > LONGEST_S * GRID_HZ:
            _settle(s, index, angle_deg, angle_deg > SEATED_DEG and rested_s > 1)
        elif s["stage"] == AWAY:
            if away_deg > s["peak_deg"]:
                s["peak"], s["peak_deg"] = index, away_deg
            elif s["peak_deg"] - away_deg > max(HYSTERESIS_DEG, (s["peak_deg"] - s["start_deg"]) / 2):
                s["stage"], s["end"], s["end_deg"] = RETURNING, index, away_deg
        else:
            if away_deg < s["end_deg"]:
                s["end"] = index if away_deg < s["end_deg"] - 0.02 else s["end"]
                s["end_deg"] = away_deg
            # A pause half way up is a sticking point, not the end.
            paused = index - s["end"] > (0.2 if _returned(s) > 0.8 else 1.5) * GRID_HZ
            if paused or away_deg > s["end_deg"] + HYSTERESIS_DEG:
                walked_off = s["direction"] < 0 and (_returned(s) < 0.8 or s["end"] - s["start"] < 0.7 * GRID_HZ)
                if walked_off:
                    _settle(s, index, angle_deg, False)
                else:
                    found = _report(s, index, bends, found)
                    s["stage"], s["start"], s["start_deg"] = HOME, s["end"], s["end_deg"]
    if ending and s["stage"] == RETURNING and _returned(s) > 0.8:
        found = _report(s, s["head"] - 1, bends, found)
        s["stage"], s["start"], s["start_deg"] = HOME, s["end"], s["end_deg"]
    return found
