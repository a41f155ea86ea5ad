"""Other systems' text exports: real ones against what they state themselves, and constructed ones for the rest."""

import re

import numpy as np
import pytest

from streamer.errors import InputError
from tests.importers.helpers import events_of, half_sines, messages_of, read, rows_of, write_table
from tests.needs import shared

OPENGO = "insole/moticon_opengo_walk_fast.txt"
EXPORTS = (
    OPENGO,
    "insole/moticon_opengo_live_with_events.txt",
    "insole/novel_loadsol_weight_test.txt",
    "insole/novel_pedar_walk.asc",
    "insole/stappone_walk.csv",
    "insole/gaitpdb_GaCo01_01.txt",
    "knee/movella_dot_thigh.csv",
    "knee/xsens_mt_comma_left_thigh.txt",
    "knee/xsens_mt_left_thigh.txt",
    "knee/opencap_jump.mot",
)
TIME_S = np.arange(300) / 100
ANGLE_DEG = 35 - 30 * np.cos(np.pi * TIME_S)


def export(name):
    return shared(f"exports/{name}")


def by_region(signals, sensor):
    cells, regions = rows_of(signals)[sensor][:, 1:], np.array([cell.region for cell in signals.layout.cells])
    return {region: cells[:, regions == region].sum(axis=1) for region in set(regions)}


def in_a_european_spreadsheet(text):
    separator = "\t" if "\t" in text else ","
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(separator, ";")).replace("\n", "\r\n").encode("cp1252")


SAVINGS = {
    "european": in_a_european_spreadsheet,
    "utf-16": lambda text: text.encode("utf-16"),
    "capitals": lambda text: text.upper().encode("utf-8-sig"),
    "titled": lambda text: ("Zoë, left leg\n\n" + text.replace("\n", "\n\n")).encode("cp1252"),
}


@pytest.mark.parametrize("name", EXPORTS)
@pytest.mark.parametrize("saving", SAVINGS)
def test_an_export_is_known_by_content_however_it_was_saved(tmp_path, name, saving):
    text = "".join(export(name).read_text(encoding="utf-8").splitlines(keepends=True)[:150])
    (tmp_path / "clean").write_text(text, encoding="utf-8")
    (tmp_path / "saved.dat").write_bytes(SAVINGS[saving](text))
    clean, saved = (read(tmp_path / each, "--segment", "left_thigh") for each in ("clean", "saved.dat"))
    assert saved.layout == clean.layout
    np.testing.assert_equal(rows_of(saved), rows_of(clean))


def test_opengo_cells_add_up_to_its_total_and_balance_at_its_centre_of_pressure():
    raw = np.genfromtxt(export(OPENGO), delimiter="\t", usecols=range(51))
    signals = read(export(OPENGO))
    assert signals.layout.newtons_per_unit == 1
    for sensor, first in (("left_foot", 1), ("right_foot", 26)):
        cells_n, (total_n, forward) = rows_of(signals)[sensor][:, 1:], raw[:, first + 22 : first + 24].T
        assert cells_n.sum(axis=1) == pytest.approx(total_n, nan_ok=True)
        # With the right areas, the vendor's centre of pressure is a fixed linear function of the cells' shares.
        shares, forward = (cells_n / total_n.clip(1)[:, None])[total_n > 200], forward[total_n > 200]
        places = np.linalg.lstsq(shares, forward)[0]
        assert abs(shares @ places - forward).max() < 0.002
        regions = ["heel" if place < -0.2 else "midfoot" if place < 0.12 else "forefoot" for place in places]
        assert regions == [cell.region for cell in signals.layout.cells]


def test_opengo_contacts_agree_with_the_vendor_s_steps():
    raw = np.genfromtxt(export(OPENGO), delimiter="\t")
    messages = messages_of(export(OPENGO))
    for side, column, strike_code in (("left", 52, 11), ("right", 51, 21)):
        strikes_s = raw[raw[:, column] == strike_code, 0]
        found_s = np.array([event["time_s"] for event in events_of(messages, "contact", side)])
        assert len(strikes_s) >= 3
        assert abs(strikes_s[:, None] - found_s).min(axis=1).max() < 0.03


def test_loadsol_zones_are_matched_by_name_on_each_foot():
    signals = read(export("insole/novel_loadsol_weight_test.txt"))
    left, right = by_region(signals, "left_foot"), by_region(signals, "right_foot")
    assert (left["heel"][0], left["forefoot"][0]) == pytest.approx((107.5, 94.6 + 92.45))
    assert (right["heel"][0], right["forefoot"][0]) == pytest.approx((145.0, 59.74 + 64.96))
    assert signals.layout.newtons_per_unit == 1


def test_loadsol_with_one_insole_and_no_zones(tmp_path):
    preamble = ("walk.pdo", "\tABC123-R")
    write_table(tmp_path / "a", "Time[secs]\tForce[N]", TIME_S, ANGLE_DEG, separator="\t", preamble=preamble)
    assert rows_of(read(tmp_path / "a"))["right_foot"][:, 1] == pytest.approx(ANGLE_DEG)


def test_pedar_has_99_cells_a_foot_and_no_force():
    source = export("insole/novel_pedar_walk.asc")
    raw, signals = np.loadtxt(source, skiprows=10), read(source)
    np.testing.assert_equal(rows_of(signals), {"left_foot": raw[:, :100], "right_foot": raw[:, [0, *range(100, 199)]]})
    assert signals.layout.newtons_per_unit is None


@pytest.mark.parametrize("name", ["insole/novel_pedar_walk.asc", "insole/gaitpdb_GaCo01_01.txt", OPENGO])
def test_walkers_land_on_the_cells_called_heel_and_leave_from_the_forefoot(name):
    signals = read(export(name))
    time_s, loads = rows_of(signals)["left_foot"][:, 0], by_region(signals, "left_foot")
    contacts = [each for each in events_of(messages_of(export(name)), "toe_off", "left") if each["ic_s"]]
    assert contacts
    for contact in contacts[:4]:
        early, late = time_s.searchsorted((contact["ic_s"] + 0.08, contact["to_s"] - 0.1))
        assert loads["heel"][early] > loads["forefoot"][early]
        assert loads["heel"][late] < loads["forefoot"][late]


def test_physionet_cells_add_up_to_its_totals():
    source = export("insole/gaitpdb_GaCo01_01.txt")
    raw, rows = np.loadtxt(source), rows_of(read(source))
    assert rows["left_foot"][:, 1:].sum(axis=1) == pytest.approx(raw[:, 17], abs=0.02)
    assert rows["right_foot"][:, 1:].sum(axis=1) == pytest.approx(raw[:, 18], abs=0.02)


def test_nineteen_other_columns_are_not_taken_for_physionet(tmp_path):
    with pytest.raises(InputError, match=r"19 columns and no header.*--column"):
        read(write_table(tmp_path / "a", "", TIME_S, *[ANGLE_DEG] * 18))


def test_stappone_says_which_side_it_assumed():
    source = export("insole/stappone_walk.csv")
    signals = read(source)
    assert np.diff(rows_of(signals)["left_foot"][:, 0]) == pytest.approx(1 / 62.5)
    assert signals.started_ms == 1768494979568
    assert "--side" in signals.problems[0]
    assert list(rows_of(told := read(source, "--side", "right"))) == ["right_foot"]
    assert not told.problems


def test_stappone_soles_that_take_turns_share_one_axis(tmp_path):
    header = "sole_id,timestamp," + ",".join(f"pressure_{cell:02}" for cell in range(1, 13)) + ",corrupt"
    soles, stamps_ms = np.repeat([1, 2], 10), 1768494979000 + np.concatenate((np.r_[0:160:16], np.r_[8:168:16]))
    rows = rows_of(read(write_table(tmp_path / "a", header, soles, stamps_ms, *[soles] * 12, np.arange(20) == 3)))
    assert rows["left_foot"][:4, 0] == pytest.approx([0, 0.016, 0.032, 0.064])
    assert rows["right_foot"][0, :2] == pytest.approx([0.008, 2])


def test_opencap_knees_are_read_by_name():
    source = export("knee/opencap_jump.mot")
    raw = np.loadtxt(source, skiprows=11)
    np.testing.assert_equal(rows_of(read(source)), {"left_knee": raw[:, [0, 17]], "right_knee": raw[:, [0, 10]]})


def test_an_older_opensim_model_in_radians_has_its_sign_turned_and_says_so(tmp_path):
    preamble = ("Coordinates", "nRows=300", "inDegrees=no", "endheader")
    write_table(tmp_path / "a", "time\tknee_angle_r", TIME_S, -np.radians(ANGLE_DEG), separator="\t", preamble=preamble)
    signals = read(tmp_path / "a")
    assert rows_of(signals)["right_knee"][:, 1] == pytest.approx(ANGLE_DEG)
    assert "flexion was taken to be negative" in signals.problems[0]


def test_opensim_ground_forces_that_name_their_side(tmp_path):
    force_n = half_sines(TIME_S, [0.1, 1.1, 2.1], 0.8)
    header = "time\tground_force_l_vx\tground_force_l_vy"
    signals = read(write_table(tmp_path / "a", header, TIME_S, force_n / 9, force_n, separator="\t"))
    assert rows_of(signals)["left_foot"][:, 1] == pytest.approx(force_n)


def test_tropx_quaternions_with_an_absent_leg_and_angles_that_turn_over(tmp_path):
    header = "timestamp,relative_s,lq_w,lq_x,lq_y,lq_z,rq_w,rq_x,rq_y,rq_z,left_x,left_y,left_z,right_x,right_y,right_z"
    angle_deg, zeros = 2 * ANGLE_DEG, TIME_S * 0
    half_rad, turned = np.radians(angle_deg / 2), np.where(angle_deg > 90, 180.0, 0.0)
    left = (np.cos(half_rad), zeros, np.sin(half_rad), zeros)
    euler = (turned, np.minimum(angle_deg, 180 - angle_deg).round(1), turned, zeros, zeros, zeros)
    columns = (1767225600000 + 1000 * TIME_S, TIME_S, *left, zeros + 1, zeros, zeros, zeros, *euler)
    signals = read(write_table(tmp_path / "a", header, *columns, preamble=("# TropX Motion Recording", "#")))
    assert list(rows_of(signals)) == ["left_knee"]
    assert rows_of(signals)["left_knee"] == pytest.approx(np.column_stack((TIME_S, angle_deg)), abs=0.051)
    assert signals.started_ms == 1767225600000


@pytest.mark.parametrize("header", ["timestamp,relative_s,left_knee,right_knee", "Timestamp,Relative,Left-Knee,Right"])
def test_older_tropx_tells_an_absent_leg_from_a_straight_one(tmp_path, header):
    straight_deg, is_absent = (ANGLE_DEG - 20).clip(0), (TIME_S > 0.8) & (TIME_S < 1.2)
    columns = (1767225600000 + 1000 * TIME_S, TIME_S, straight_deg, np.where(is_absent, 0, ANGLE_DEG))
    rows = rows_of(read(write_table(tmp_path / "a", header, *columns)))
    assert rows["left_knee"][:, 1] == pytest.approx(straight_deg)
    assert rows["right_knee"][:, 1] == pytest.approx(np.where(is_absent, np.nan, ANGLE_DEG), nan_ok=True)
