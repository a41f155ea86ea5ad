import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kernels import knee
from kernels.orientation import SEGMENT_COLUMNS, UP, new_orientation_state, track_orientation
from kernels.ring import new_ring, window
from simulators.body import SCENARIOS, Body
from tests.needs import shared
from tests.signals import seconds


def up_of(quaternions):
    return Rotation.from_quat(quaternions, scalar_first=True).inv().apply([0, 0, 1])


def our_up(rows):
    ring = new_ring(8192, SEGMENT_COLUMNS)
    track_orientation(new_orientation_state(), ring, rows, 0.0)
    return ring[: len(rows), UP : UP + 3]


def vqf_up(rows):
    vqf = pytest.importorskip("vqf", reason="vqf has no wheel for this machine")
    return up_of(vqf.VQF(0.01).updateBatch(np.radians(rows[:, 4:7]), rows[:, 1:4].copy())["quat6D"])


def rms_angle_deg(a, b):
    return np.sqrt(np.mean(np.degrees(np.arccos(np.clip(np.vecdot(a, b), -1, 1))) ** 2))


def shin(scenario):
    body, time_s = Body(SCENARIOS[scenario], keep_truth=True), seconds(60)
    body.begin(4.0)
    return np.c_[time_s, body.motion("left_shin", time_s)]


@pytest.mark.parametrize("scenario", ["walk", "run", "jump"])
def test_up_agrees_with_vqf_and_with_the_truth(scenario):
    rows = shin(scenario)
    assert rms_angle_deg(our_up(rows), vqf_up(rows)) < 0.1
    assert rms_angle_deg(our_up(rows), up_of(rows[:, 7:])) < 1.0


def test_up_agrees_with_vqf_on_a_real_shin():
    from streamer.importers import read_signals

    rows = read_signals(shared("knee/imu_neura_walk/signals.csv")).streams[1].rows[:8000].copy()
    rows[:, 0] = np.arange(len(rows)) / 100
    assert rms_angle_deg(our_up(rows), vqf_up(rows)) < 0.1


def test_a_sensor_that_sends_only_quaternions_is_believed():
    rows = shin("run")
    rows[:, 1:7] = np.nan
    assert rms_angle_deg(our_up(rows), up_of(rows[:, 7:])) < 1e-3


def test_the_knee_angle_drifts_under_a_degree_in_an_hour_of_running_with_gyroscope_bias():
    body, names = Body(SCENARIOS["run"], seed=3), ("left_thigh", "left_shin")
    body.begin(3.0)
    states, rings = (
        [make() for _ in names] for make in (new_orientation_state, lambda: new_ring(4096, SEGMENT_COLUMNS))
    )
    state, leg, mean_errors_deg = knee.new_knee_state(), new_ring(4096, knee.LEG_COLUMNS), []
    for start in range(0, 360_000, 2000):
        time_s = np.arange(start, start + 2000) / 100
        true_deg = body.knee_deg("left", time_s)
        for name, segment_state, ring in zip(names, states, rings, strict=True):
            rows = np.c_[time_s, body.motion(name, time_s)]
            rows[:, 4:7] += time_s[:, None] / 3600 * np.array([0.5, -0.5, 0.5])  # The bias wanders as the sensor warms.
            track_orientation(segment_state, ring, rows, 0.0)
        knee.track_knee(state, *rings, start + 2000, leg)
        mean_errors_deg.append(np.mean(window(leg, start, start + 2000)[:, knee.ANGLE] - true_deg))
    assert np.ptp(mean_errors_deg[1:]) < 1.0
