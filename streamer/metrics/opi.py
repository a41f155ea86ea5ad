"""The overall performance index (OPI) of one activity.

Every quantity here is a vector: element 0 comes from the cycles as they were, the rest from resamples of them.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kernels.jit import Vector
from streamer.metrics.catalog.athlete import DOMAINS
from streamer.metrics.declaration import GAIT, Row, rounded
from streamer.metrics.knees import NET_WEIGHTS, extremes
from streamer.metrics.norms import Norm
from streamer.metrics.opi_tables import DOMAIN_WEIGHTS, TABLES, Item

RESAMPLES, SEED = 200, 0
LEAST_CYCLES, LEAST_MDC95 = 3, 5.0
_OF_LEG = (
    *("rom_deg", "peak_velocity_deg_s", "flexion_velocity_deg_s", "extension_velocity_deg_s", "rms_jerk_deg_s3"),
    *("peak_acceleration_deg_s2", "concentric_acceleration_deg_s2", "sparc", "ldlj", "velocity_peaks", "jerk_ratio"),
)
_OF_PAIR = ("real_asymmetry_deg", "real_asymmetry_pct", "baseline_drift_deg")
_OF_STEP = ("duty_factor", "stance_pct", "leg_stiffness_kn_m")
_OF_JUMP = ("height_cm", "rsi_m_s", "contact_ms", "rmd_g_s", "shock_absorption_score")


class Evidence(NamedTuple):
    """Rows of one activity."""

    left: Sequence[Row] = ()
    right: Sequence[Row] = ()
    pairs: Sequence[Row] = ()
    phases: Sequence[Row] = ()
    steps: Sequence[Row] = ()
    jumps: Sequence[Row] = ()


def _resampled(rows: Sequence[Row], keys: Sequence[str], random: np.random.Generator) -> dict[str, Vector]:
    """The mean of each key, and as `spread` the standard deviation of the first."""
    if not rows:
        return dict.fromkeys((*keys, "spread"), np.full(RESAMPLES + 1, np.nan))
    count = len(rows)
    table = np.array([[row.get(key, math.nan) for key in keys] for row in rows])
    draws = random.integers(count, size=(RESAMPLES + 1, count))
    draws[0] = np.arange(count)
    draws += np.arange(RESAMPLES + 1)[:, None] * count
    times_drawn = np.bincount(draws.ravel(), minlength=draws.size).reshape(draws.shape).astype(float)
    known = ~np.isnan(table)
    table[~known] = 0
    # Not `@`: on matrices this small, waking BLAS threads costs more than the sums.
    means = np.einsum("rn,nk->kr", times_drawn, table) / np.einsum("rn,nk->kr", times_drawn, known.astype(float))
    variance = np.maximum(0, np.vecdot(times_drawn, table[:, 0] ** 2) / count - means[0] ** 2)
    spread = np.sqrt(variance * count / (count - 1)) if count >= LEAST_CYCLES else variance * np.nan
    return dict(zip(keys, means, strict=True)) | {"spread": spread}


def _either(left: Vector, right: Vector) -> Vector:
    mean: Vector = (np.fmin(left, right) + np.fmax(left, right)) / 2
    return mean


def _inputs(evidence: Evidence) -> dict[str, Vector]:
    random = np.random.default_rng(SEED)
    left, right = _resampled(evidence.left, _OF_LEG, random), _resampled(evidence.right, _OF_LEG, random)
    for leg, rows in ((left, evidence.left), (right, evidence.right)):
        peaks = [row["peak_flexion_deg"] for row in rows], [-row["peak_extension_deg"] for row in rows]
        leg["max_rom_deg"] = np.full(RESAMPLES + 1, extremes(*peaks)["max_rom_deg"] if rows else np.nan)
    asymmetry = {key: 100 * abs(left[key] - right[key]) / np.maximum(left[key], right[key]) for key in NET_WEIGHTS}
    inputs = {key: _either(left[key], right[key]) for key in _OF_LEG}
    for stem, key in (("rom", "rom_deg"), ("velocity", "peak_velocity_deg_s")):
        inputs[f"{stem}_asymmetry_pct"] = asymmetry[key]
        inputs[f"{stem}_symmetry_index_pct"] = 100 * abs(left[key] - right[key]) / inputs[key]
    inputs["net_asymmetry_pct"] = np.sum([weight * asymmetry[key] for key, weight in NET_WEIGHTS.items()], axis=0)
    inputs["rom_cov_pct"] = 100 * _either(left["spread"] / left["rom_deg"], right["spread"] / right["rom_deg"])
    # Contact times from the knee alone are too rough to be scored on a band four points wide.
    steps = [step for step in evidence.steps if step["source"] == "insole"]
    for rows, keys in ((evidence.pairs, _OF_PAIR), (steps, _OF_STEP), (evidence.jumps, _OF_JUMP)):
        inputs |= _resampled(rows, keys, random)
    phase = _resampled(evidence.phases, ("lag_ms", "correlation"), random)
    return inputs | phase | {"lag_ms": abs(phase["lag_ms"]), "movement_confidence_pct": 100 * phase["correlation"]}


def item_score(item: Item, value: Vector) -> Vector:
    share = (value - item.poor) / (item.good - item.poor)
    if item.good_up_to is not None:
        share = np.minimum(share, 1 - (value - item.good_up_to) / (item.good - item.poor))
    return 100 * np.minimum(np.maximum(share, 0), 1)


def _profile(activity: str, value: Mapping[str, float]) -> str:
    if value["net_asymmetry_pct"] > 20 or value["sparc"] < -2.5:
        return "rehabilitation"
    if value["rsi_m_s"] > 2 and value["height_cm"] > 35:
        return "power"
    return "endurance" if activity in GAIT else "general"


def _weighted(scores: Sequence[Vector], weights: Sequence[float]) -> Vector:
    """A resample that happens to lack a value takes the true sample's."""
    stacked = np.array(scores)
    stacked = np.where(np.isnan(stacked), stacked[:, :1], stacked)
    mean: Vector = np.einsum("kr,k->r", stacked, np.array(weights)) / sum(weights)
    return mean


def performance_index(
    activity: str,
    evidence: Evidence,
    *,
    table: str = "full",
    profile: str | None = None,
    norms: Mapping[str, Norm] | None = None,
    last_score: float | None = None,
) -> Row:
    """The keys of `catalog.OPI`, and under `items` how each metric scored."""
    if max(len(evidence.left), len(evidence.right)) < LEAST_CYCLES:
        return {}
    norms = norms or {}
    with np.errstate(invalid="ignore", divide="ignore"):
        inputs = _inputs(evidence)
    value = {key: float(vector[0]) for key, vector in inputs.items()}
    applying = [_adjusted(item, norms.get(item.key)) for item in TABLES[table] if activity in item.activities]
    scores = {item: item_score(item, inputs[item.key]) for item in applying if math.isfinite(value[item.key])}
    if not scores:
        return {}
    profile = profile or _profile(activity, value)
    domains, weights = {}, []
    for domain, weight in zip(DOMAINS, DOMAIN_WEIGHTS[profile], strict=True):
        if items := [item for item in scores if item.domain == domain]:
            reliable = [item.weight * item.reliability for item in items]
            domains[domain] = _weighted([scores[item] for item in items], reliable)
            # A domain counts for less when some of its metrics are missing or unreliable.
            weights.append(weight * sum(reliable) / sum(item.weight for item in applying if item.domain == domain))
    overall = _weighted(list(domains.values()), weights)
    return {
        **_headline(overall, last_score),
        **{domain: float(vector[0]) for domain, vector in domains.items()},
        **_findings({item: float(vector[0]) for item, vector in scores.items()}, value, norms),
        "profile": profile,
        "completeness_pct": 100 * len(scores) / len(applying),
        "percentile": norms["score"].percentile(float(overall[0])) if "score" in norms else None,
    }


def _adjusted(item: Item, norm: Norm | None) -> Item:
    return (
        item._replace(good=norm.good, poor=norm.poor)
        if norm and norm.good is not None and norm.poor is not None
        else item
    )


def _headline(overall: Vector, last_score: float | None) -> Row:
    score, resamples = round(float(overall[0]), 1), np.sort(overall[1:])
    # Resampling adds to every asymmetry, so the interval is put about the score and not about the resamples.
    middle, tail = resamples[RESAMPLES // 2], round(0.025 * RESAMPLES)
    mdc95 = max(LEAST_MDC95, 1.96 * math.sqrt(2) * float(resamples.std()))
    row: Row = {
        "score": score,
        "grade": "FDCBA"[min(4, max(0, int(score // 10) - 5))],
        "low": max(0.0, score + resamples[tail] - middle),
        "high": min(100.0, score + resamples[-1 - tail] - middle),
        "mdc95": mdc95,
    }
    if last_score is not None:
        row["change"] = change = score - last_score
        row["trend"] = "improving" if change > mdc95 else "declining" if change < -mdc95 else "stable"
    return row


def _findings(scores: Mapping[Item, float], value: Mapping[str, float], norms: Mapping[str, Norm]) -> Row:
    ranked = sorted(scores, key=lambda item: (scores[item], item.weight))
    flags = [item.key for item in ranked if scores[item] < 30]
    flags += ["high_asymmetry"] * (value["net_asymmetry_pct"] > 25) + ["poor_smoothness"] * (value["sparc"] < -3)

    def percentile(item: Item) -> float | None:
        share = norms[item.key].percentile(value[item.key]) if item.key in norms else None
        return share if share is None or item.good > item.poor else 100 - share

    return {
        "strengths": [item.key for item in reversed(ranked) if scores[item] >= 80][:3],
        "weaknesses": [item.key for item in ranked if scores[item] < 50][:3],
        "flags": flags,
        "items": [
            {
                "key": item.key,
                "domain": item.domain,
                "value": rounded(value[item.key], 3),
                "score": rounded(score, 1),
                "percentile": rounded(percentile(item), 1),
            }
            for item, score in scores.items()
        ],
    }
