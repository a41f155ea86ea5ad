"""Forward turns of a shin, each of which may be the swing of a step."""

import math
from typing import Annotated

import numpy as np

from kernels.jit import Matrix, Records, kernel
from kernels.knee import SHIN_RATE
from kernels.ring import GRID_S, at

LEAST_RATE_DEG_S, LEAST_TURN_DEG = 45.0, 10.0
STOPPED_DEG_S = 5.0
AFTERMATH = 14  # samples that are known beyond a turn when it is reported, and that hold the contact

SWING_STATE = np.dtype([("head", "i8"), ("start", "i8"), ("turn_deg", "f8"), ("peak_deg_s", "f8")])
SwingState = Annotated[Records, SWING_STATE]


def new_swing_state(start: int) -> SwingState:
    return np.array([(start, start, 0.0, 0.0)], SWING_STATE)


@kernel
def find_swings(state: SwingState, leg_ring: Matrix, stop: int, swings: Matrix) -> int:
    """Read the ring up to `stop`. Write a row of (start, end) for each turn that has finished, and return how many."""
    s = state[0]
    found = 0
    s["head"] = max(s["head"], stop - len(leg_ring) // 2)
    while s["head"] < stop - AFTERMATH and found < len(swings):
        index = s["head"]
        beside_deg_s = at(leg_ring, index - 1, SHIN_RATE) + at(leg_ring, index + 1, SHIN_RATE)
        rate_deg_s = (beside_deg_s + at(leg_ring, index, SHIN_RATE)) / 3
        s["head"] += 1
        if rate_deg_s > STOPPED_DEG_S:
            s["turn_deg"] += rate_deg_s * GRID_S
            s["peak_deg_s"] = max(s["peak_deg_s"], rate_deg_s)
            continue
        if s["turn_deg"] > LEAST_TURN_DEG and s["peak_deg_s"] > LEAST_RATE_DEG_S and not math.isnan(rate_deg_s):
            swings[found, 0], swings[found, 1] = s["start"], index
            found += 1
        s["start"], s["turn_deg"], s["peak_deg_s"] = index, 0.0, 0.0
    return found
