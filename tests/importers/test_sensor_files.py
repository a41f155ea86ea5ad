"""Xsens MT and Movella DOT, and how their files make one recording."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from streamer.cli.file_options import group_files
from streamer.errors import InputError
from tests.importers.helpers import messages_of, options_of, read, rows_of, swinging_sensor, write_table
from tests.needs import shared

RAW = "PacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z"
LEG = ("--segment=left_thigh=Femur", "--segment=left_shin=Tibia")
TIME_S = np.arange(240) / 60
ACCELERATION, RATE_DEG_S = swinging_sensor(TIME_S)


def dot_file(path, first_us=0, status="Synced"):
    stamps_us = (first_us + (1e6 * TIME_S).round()) % 2**32
    preamble = ("sep=,", "DeviceTag:,A", f"SyncStatus:,{status}", "OutputRate:,60Hz")
    return write_table(path, RAW, np.arange(240), stamps_us, ACCELERATION, RATE_DEG_S, preamble=preamble)


def thigh(name):
    return rows_of(read(shared(f"exports/knee/{name}"), "--segment", "right_thigh"))["right_thigh"]


@pytest.mark.parametrize("name", ["xsens_mt_left_thigh.txt", "xsens_mt_comma_left_thigh.txt"])
def test_a_real_orientation_turns_the_acceleration_upright(name):
    rows = thigh(name)
    upright = Rotation.from_quat(rows[:, [8, 9, 10, 7]]).apply(rows[:, 1:4])
    assert upright.mean(axis=0) == pytest.approx([0, 0, 9.81], abs=0.25)
    assert np.diff(rows[:, 0]) == pytest.approx(0.01)


def test_the_real_mt_gyroscope_in_degrees_explains_its_quaternions():
    rows = thigh("xsens_mt_comma_left_thigh.txt")
    turns = Rotation.from_quat(rows[:, [8, 9, 10, 7]])
    rate_deg_s = (turns[:-1].inv() * turns[1:]).as_rotvec(degrees=True) * 100
    assert np.vdot(rate_deg_s, rows[1:, 4:7]) / np.vdot(rate_deg_s, rate_deg_s) == pytest.approx(1, abs=0.02)


def test_the_real_dot_is_in_microseconds_and_degrees():
    rows = thigh("movella_dot_thigh.csv")
    assert np.diff(rows[:, 0]) == pytest.approx(1 / 60, abs=1e-6)
    assert rows[0, 4:7].tolist() == [0.698081, -2.280862, 0.667525]


def test_a_sensor_without_a_segment_is_asked_about(tmp_path):
    with pytest.raises(InputError, match="--segment left_thigh=Femur"):
        read(dot_file(tmp_path / "Femur.csv"))


@pytest.mark.parametrize(("ticks_hz", "per_degree"), [(1e6, 1), (1e4, np.pi / 180)], ids=["dot", "mt"])
def test_without_its_preamble_the_clock_tells_the_maker_and_so_the_unit(tmp_path, ticks_hz, per_degree):
    write_table(tmp_path / "a", RAW, np.arange(240), (ticks_hz * TIME_S).round(), ACCELERATION, RATE_DEG_S * per_degree)
    rows = read(tmp_path / "a", "--segment=left_shin").streams[0].rows
    assert rows[:, :7] == pytest.approx(np.column_stack((TIME_S, ACCELERATION, RATE_DEG_S)), abs=1e-4)


@pytest.mark.parametrize(("frame", "pitch_deg", "roll_deg"), [("ENU", 30, 0), ("NED", -30, 180)])
def test_euler_angles_in_either_world_frame(tmp_path, frame, pitch_deg, roll_deg):
    euler = (TIME_S * 0 + roll_deg, pitch_deg * np.sin(np.pi * TIME_S), TIME_S * 0 + 70)
    preamble = (f"// Coordinate system: {frame}", "// Update Rate: 60.0Hz")
    write_table(tmp_path / "a", "PacketCounter,Roll,Pitch,Yaw", np.arange(240), *euler, preamble=preamble)
    quaternions = read(tmp_path / "a", "--segment=left_shin").streams[0].rows[:, [8, 9, 10, 7]]
    assert Rotation.from_quat(quaternions).inv().apply([0, 0, 9.81]) == pytest.approx(ACCELERATION, abs=1e-6)


def test_sensors_are_aligned_by_their_clock_across_its_wrap(tmp_path):
    dot_file(tmp_path / "Tibia_D4_1734.csv", first_us=2**32 - 300_000)
    rows = rows_of(read(dot_file(tmp_path / "Femur_C7_1733.csv", first_us=200_000), *LEG))
    assert rows["left_shin"][:, 0] == pytest.approx(TIME_S, abs=1e-6)
    assert rows["left_thigh"][:, 0] == pytest.approx(TIME_S + 0.5, abs=1e-6)


@pytest.mark.parametrize(
    ("first_us", "status", "cause"), [(0, "Un-synced", "not synchronised"), (9e7, "Synced", "at different times")]
)
def test_sensors_without_a_common_clock_are_aligned_only_on_request(tmp_path, first_us, status, cause):
    dot_file(tmp_path / "Tibia.csv", first_us, status)
    with pytest.raises(InputError, match=f"{cause}.*--align-starts"):
        read(path := dot_file(tmp_path / "Femur.csv"), *LEG)
    assert [each.rows[0, 0] for each in read(path, *LEG, "--align-starts").streams] == [0, 0]


def test_each_trial_is_one_entry_and_never_borrows_another_s_sensor(tmp_path):
    names = ("1_Femur", "1_Tibia", "2_Tibia", "2_Femur", "3_Femur", "insoles")
    paths = [dot_file(tmp_path / f"{name}.csv", first_us=int(name[0] == "2") * 10**8) for name in names]
    entries = group_files(paths, options_of(*LEG))
    assert [entry.stem for entry in entries] == ["1_Femur", "2_Tibia", "3_Femur", "insoles"]
    assert list(rows_of(read(entries[1], *LEG))) == ["left_thigh", "left_shin"]
    with pytest.raises(InputError, match="not clear which left_shin file"):
        read(entries[2], *LEG)


def test_any_table_of_one_sensor_takes_a_segment(tmp_path):
    for name, start_ms in (("Femur", 1767225600000), ("Tibia", 1767225600250)):
        header = "timestamp,accX,accY,accZ,Gyro X (°/s),Gyro Y (°/s),Gyro Z (°/s)"
        write_table(tmp_path / f"{name}.csv", header, start_ms + 1000 * TIME_S, ACCELERATION, RATE_DEG_S)
    rows = rows_of(read(tmp_path / "Femur.csv", *LEG))
    assert rows["left_shin"][:, :7] == pytest.approx(
        np.column_stack((TIME_S + 0.25, ACCELERATION, RATE_DEG_S)), abs=1e-3
    )


def test_a_real_walk_split_into_mt_files_gives_the_same_repetitions(tmp_path):
    source = shared("knee/imu_neura_walk/signals.csv")
    rows = rows_of(read(source))
    for segment, each in rows.items():
        counters, header = (65000 + np.arange(len(each))) % 2**16, f"{RAW},Quat_q0,Quat_q1,Quat_q2,Quat_q3"
        columns = (counters, counters * np.nan, each[:, 1:4], np.radians(each[:, 4:7]), each[:, 7:])
        write_table(tmp_path / f"walk_{segment}.txt", header, *columns, preamble=["// Update Rate: 100.0Hz"])
    split = messages_of(tmp_path / "walk_left_shin.txt", *(f"--segment={segment}={segment}" for segment in rows))
    ranges_deg = [
        [payload["rom_deg"] for _, payload in messages if payload.get("type") == "repetition"]
        for messages in (split, messages_of(source))
    ]
    assert len(ranges_deg[1]) > 8
    assert ranges_deg[0] == pytest.approx(ranges_deg[1], abs=0.11)
