"""Kernels give the same result however their input is cut into blocks."""

import itertools

import numpy as np
import pytest

from device_profiles.botz import LAYOUT
from kernels import knee, orientation
from kernels.angle import new_angle_state, resample_angle
from kernels.bends import find_bends, new_bend_state
from kernels.contact import detect_contacts, new_contact_state
from kernels.phase import new_phase_state, track_phase
from kernels.ring import new_ring
from kernels.swings import find_swings, new_swing_state
from simulators.body import Body

COUNT, ROWS = 2000, 8192
TIME_S = np.arange(COUNT) / 100 + 0.0037
CUTS = {
    "single samples": range(COUNT + 1),
    "uneven blocks": np.unique([0, COUNT, *np.random.default_rng(0).integers(COUNT, size=60)]).tolist(),
}


@pytest.fixture(scope="module")
def worn():
    body = Body([("run", 8), ("squat", 7)], keep_truth=True)
    body.begin(3.0)
    signals = {name: body.motion(name, TIME_S) for name in ("left_thigh", "left_shin")}
    signals |= {side: body.knee_deg(side, TIME_S) for side in ("left", "right")}
    signals["pressure"] = body.pressure_n("left", TIME_S, LAYOUT)
    return {name: np.c_[TIME_S, values] for name, values in signals.items()}


def contacts(worn, cuts):
    state, ring, events, found = new_contact_state(), new_ring(ROWS, 10), np.empty((64, 3)), []
    for start, stop in itertools.pairwise(cuts):
        found += events[: detect_contacts(state, ring, worn["pressure"][start:stop], 0.0, events)].tolist()
    return [found]


def knee_from_imus(worn, cuts):
    states = {name: orientation.new_orientation_state() for name in ("left_thigh", "left_shin")}
    rings = {name: new_ring(ROWS, orientation.SEGMENT_COLUMNS) for name in states}
    state, leg = knee.new_knee_state(), new_ring(ROWS, knee.LEG_COLUMNS)
    for start, stop in itertools.pairwise(cuts):
        heads = [
            orientation.track_orientation(states[name], rings[name], worn[name][start:stop], 0.0) for name in rings
        ]
        knee.track_knee(state, *rings.values(), min(heads), leg)
    return [*rings.values(), leg]


def swings(worn, cuts):
    leg, state, rows, found = knee_from_imus(worn, (0, COUNT))[-1], new_swing_state(0), np.empty((64, 2)), []
    for stop in cuts:
        found += rows[: find_swings(state, leg, stop, rows)].tolist()
    return [found]


def bends_and_phase(worn, cuts):
    states = {side: new_angle_state() for side in ("left", "right")}
    rings = {side: new_ring(ROWS, knee.LEG_COLUMNS) for side in states}
    bend_state, phase_state, bends, phases = new_bend_state(0), new_phase_state(0), [], []
    bend_rows, phase_rows = np.empty((64, 6)), np.empty((64, 7))
    for start, stop in itertools.pairwise(cuts):
        head = min(resample_angle(states[side], rings[side], worn[side][start:stop], 0.0) for side in states)
        bends += bend_rows[: find_bends(bend_state, rings["left"], head, False, bend_rows)].tolist()
        phases += phase_rows[: track_phase(phase_state, *rings.values(), head, phase_rows)].tolist()
    return [rings["left"], bends, phases]


@pytest.mark.parametrize("cuts", CUTS)
@pytest.mark.parametrize("run", [contacts, knee_from_imus, swings, bends_and_phase])
def test_cutting_changes_nothing(worn, run, cuts):
    for whole, in_pieces in zip(run(worn, (0, COUNT)), run(worn, CUTS[cuts]), strict=True):
        assert np.isfinite(whole).sum() > 10
        np.testing.assert_array_equal(in_pieces, whole)
