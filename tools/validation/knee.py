"""Knee angles, contacts, repetitions and phase against their references."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from device_profiles.samples import SIDES
from kernels.jit import Vector
from streamer.importers.recording import Signals
from streamer.metrics.spring import jump_height_m
from tools.validation.insole import Matching, match_contacts, total
from tools.validation.trial import Table, Trial, each_of, markdown, mean, read_table, trials

BEND_DEG = 20.0
# Standing that would flatter the error is left out.
MOVEMENT_ENDS_S = {"imu_neura_walk": 21.5}


class Angle(NamedTuple):
    leg: str
    centred_deg: float
    raw_deg: float
    calibration_s: float  # from the first bend


def turned(signals: Signals, seed: int) -> Signals:
    """As if each sensor had been strapped on at another angle."""
    streams = []
    for stream, turn in zip(signals.streams, Rotation.random(len(signals.streams), seed), strict=True):
        rows = stream.rows.copy()
        rows[:, 1:4], rows[:, 4:7] = turn.apply(rows[:, 1:4]), turn.apply(rows[:, 4:7])
        if not np.isnan(rows[:, 7:]).any():
            rows[:, 7:] = (Rotation.from_quat(rows[:, 7:], scalar_first=True) * turn.inv()).as_quat(scalar_first=True)
        streams.append(stream._replace(rows=rows))
    return signals._replace(streams=streams)


def quaternions_only(signals: Signals) -> Signals:
    kept = np.array([1, *[np.nan] * 6, 1, 1, 1, 1])
    return signals._replace(streams=[stream._replace(rows=stream.rows * kept) for stream in signals.streams])


CHANGES = {"as recorded": None, "turned": partial(turned, seed=1), "quaternions only": quaternions_only}


def _column(table: Table, name: str) -> Vector:
    return np.array([row.get(name, math.nan) for row in table])


def angles(trial: Trial, change: str = "as recorded") -> list[Angle]:
    ours, reference = (
        trial.analyze(CHANGES[change], ["knee_angles"])["knee_angles"],
        read_table(trial.folder / "reference.csv"),
    )
    time_s, scored = _column(reference, "time_s"), []
    for side in SIDES:
        true_deg = _column(reference, f"{side}_knee_deg")
        if np.isnan(true_deg).all():
            continue
        ours_deg = np.interp(time_s, _column(ours, "time_s"), _column(ours, f"{side}_knee_deg"), np.nan, np.nan)
        errors = (ours_deg - true_deg)[time_s <= MOVEMENT_ENDS_S.get(trial.name, math.inf)]
        bent_s = time_s[np.argmax(true_deg > np.nanmedian(true_deg[~np.isnan(true_deg)][:100]) + BEND_DEG)]
        ready_s = time_s[np.argmax(~np.isnan(ours_deg))]
        scored.append(
            Angle(f"{trial.name}, {side}", float(np.nanstd(errors)), math.sqrt(np.nanmean(errors**2)), ready_s - bent_s)
        )
    return scored


def imu_contacts(trial: Trial) -> tuple[Matching, list[bool]]:
    """And, for each leg, whether its knee bends further forward than back."""
    results = trial.analyze(tables=["contacts", "knee_angles"])
    curves = [_column(results["knee_angles"], f"{side}_knee_deg") for side in SIDES]
    flexes = [bool(np.nanmax(curve) > -np.nanmin(curve)) for curve in curves if not np.isnan(curve).all()]
    return match_contacts(trial, results["contacts"], 0.1) if trial.contacts else Matching(), flexes


def movement(trial: Trial) -> dict[str, Any]:
    results = trial.analyze(tables=["repetitions", "jumps", "contacts"])
    summary = results["summary"]
    knee = summary["activities"].get(summary["main_activity"], {}).get("knee", {})
    counts = [sum(row["side"] == side for row in results["repetitions"]) for side in SIDES]
    return (
        knee
        | results
        | {"counts": counts, "activity": summary["main_activity"], "transitions": summary["totals"]["transitions"]}
    )


def _drop_jump_error_cm(trial: Trial, jumps: Table) -> float:
    takeoff_s = max(row["to_s"] for row in trial.contacts if not math.isnan(row["to_s"]))
    landing_s = min(row["ic_s"] for row in trial.contacts if row["ic_s"] > takeoff_s)
    return abs(jumps[0]["height_cm"] - 100 * jump_height_m(landing_s - takeoff_s)) if len(jumps) == 1 else math.nan


def tables(folder: Path) -> Iterator[str]:
    if chosen := [each for each in trials(folder, "imu_") if (each.folder / "reference.csv").exists()]:
        plain, *others = (
            [leg for legs in each_of(angles, chosen, change=change) for leg in legs] for change in CHANGES
        )
        numbers = [
            (leg.centred_deg, leg.raw_deg, *(each.centred_deg for each in rest), leg.calibration_s)
            for leg, *rest in zip(plain, *others, strict=True)
        ]
        rows = zip(
            (*(leg.leg for leg in plain), "mean"), (*numbers, map(mean, zip(*numbers, strict=True))), strict=True
        )
        header = (
            "Leg",
            "RMSE, offset removed, °",
            "Raw RMSE, °",
            "Sensors turned, °",
            "Quaternions only, °",
            "Calibrated after, s",
        )
        yield markdown(header, ((name, *(f"{value:.2f}" for value in values)) for name, values in rows))
    if chosen := trials(folder, "imu_pipino"):
        scores = each_of(imu_contacts, chosen)
        contacts, flexes = total([each for each, _ in scores]), [leg for _, legs in scores for leg in legs]
        found, listed = len(contacts.errors_ms), len(contacts.errors_ms) + contacts.missed
        errors = " / ".join(f"{error:.0f}" for error in contacts.mean_errors_ms)
        yield (
            f"From IMUs alone, {found} of {listed} contacts ({100 * found / listed:.1f}%) are found within 100 ms, and "
            f"{contacts.invented} invented.\nMean errors at contact / at toe-off / in contact time: {errors} ms. "
            f"Flexion is positive on {sum(flexes)} of {len(flexes)} calibrated legs, out of {2 * len(chosen)}.\n"
        )
    chosen = trials(folder, "angle_")
    results = list(zip(chosen, each_of(movement, chosen), strict=True))
    cyclic = [
        (trial, found)
        for trial, found in results
        if "jump" not in trial.meta["activity"] and trial.meta["duration_s"] > 4.9
    ]
    if cyclic:
        keys = ("activity", "movement_type", "phase_offset_deg", "transitions", "rom_lower_side", "rom_asymmetry_pct")
        header = (
            "Trial",
            "Repetitions",
            "Cycles found",
            "Activity",
            "Class",
            "Phase, °",
            "Transitions",
            "Less range",
            "By, %",
        )
        yield markdown(
            header,
            (
                (
                    trial.name,
                    trial.meta.get("repetitions") or "-",
                    "{} / {}".format(*found["counts"]),
                    *(found.get(key) for key in keys),
                )
                for trial, found in cyclic
            ),
        )
    if drops := [
        _drop_jump_error_cm(trial, found["jumps"]) for trial, found in results if trial.meta["activity"] == "drop_jump"
    ]:
        measured = [error for error in drops if not math.isnan(error)]
        steps = total(
            [
                match_contacts(trial, found["contacts"], 0.1)
                for trial, found in results
                if trial.contacts and "jump" not in trial.meta["activity"]
            ]
        )
        errors = " / ".join(f"{error:.0f}" for error in steps.mean_errors_ms)
        yield (
            f"From the knee angle alone, against force plates: {len(measured)} of {len(drops)} drop jumps are found, with a "
            f"mean height error of {mean(measured):.1f} cm.\n{len(steps.errors_ms)} of {len(steps.errors_ms) + steps.missed} "
            f"contacts are found in trials of 2-4 s, with mean errors of {errors} ms.\n"
        )
