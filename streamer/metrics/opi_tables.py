"""What the performance index scores, as data: two tables of thresholds, and the weights of the domains."""

from typing import NamedTuple

from streamer.metrics.declaration import JUMP, MOVING, RUN, WALK


class Item(NamedTuple):
    """Scores 100 at `good` and 0 at `poor`. With `good_up_to`, a range scores 100, and 0 as far beyond either end."""

    key: str
    domain: str
    good: float
    poor: float
    weight: float
    reliability: float
    activities: tuple[str, ...]
    good_up_to: float | None = None


TWO_LEGGED = ("squat", "jump")
# Nobody is weak for squatting slowly on purpose, so speed counts only where the movement calls for it.
BRISK, EXPLOSIVE = ("walk", "run", "jump"), ("run", "jump")

# Reliabilities are the middles of the published test-retest ranges, and 0.8 where there is none.
TABLES = {
    "full": (
        Item("rom_asymmetry_pct", "symmetry", 5, 25, 1.0, 0.80, MOVING),
        Item("velocity_asymmetry_pct", "symmetry", 8, 25, 1.0, 0.80, MOVING),
        Item("net_asymmetry_pct", "symmetry", 10, 25, 1.2, 0.80, MOVING),
        Item("lag_ms", "symmetry", 15, 50, 0.8, 0.80, TWO_LEGGED),
        Item("correlation", "symmetry", 0.9, 0.7, 1.0, 0.875, TWO_LEGGED),
        Item("real_asymmetry_deg", "symmetry", 5, 20, 1.5, 0.80, MOVING),
        Item("peak_velocity_deg_s", "power", 300, 100, 1.0, 0.875, BRISK),
        Item("extension_velocity_deg_s", "power", 500, 150, 1.2, 0.875, EXPLOSIVE),
        Item("rsi_m_s", "power", 2.0, 1.0, 1.5, 0.885, JUMP),
        Item("height_cm", "power", 35, 15, 1.3, 0.925, JUMP),
        Item("rmd_g_s", "power", 50, 20, 1.0, 0.80, JUMP),
        Item("peak_acceleration_deg_s2", "power", 500, 150, 0.8, 0.80, EXPLOSIVE),
        Item("sparc", "control", -1.5, -3.0, 1.2, 0.84, MOVING),
        Item("ldlj", "control", -6, -10, 1.0, 0.815, MOVING),
        Item("velocity_peaks", "control", 3, 8, 0.8, 0.80, MOVING),
        # Jerk grows with the cube of the tempo, so it is scored against the smoothest movement at that tempo.
        Item("jerk_ratio", "control", 1.5, 6, 1.0, 0.815, MOVING),
        Item("shock_absorption_score", "control", 70, 40, 1.0, 0.80, JUMP),
        Item("rom_cov_pct", "stability", 5, 15, 1.0, 0.925, ("walk", "run", "squat", "exercise")),
        Item("baseline_drift_deg", "stability", 2, 5, 0.8, 0.80, MOVING),
        Item("movement_confidence_pct", "stability", 80, 50, 0.7, 0.80, MOVING),
        Item("duty_factor", "efficiency", 0.30, 0.20, 1.0, 0.86, RUN, good_up_to=0.40),
        Item("stance_pct", "efficiency", 58, 54, 1.0, 0.86, WALK, good_up_to=62),
        Item("contact_ms", "efficiency", 200, 350, 1.0, 0.905, JUMP),
        Item("leg_stiffness_kn_m", "efficiency", 8, 1, 1.0, 0.80, RUN, good_up_to=15),
    ),
    "clinical": (
        Item("rom_symmetry_index_pct", "symmetry", 5, 15, 1.0, 0.80, MOVING),
        Item("velocity_symmetry_index_pct", "symmetry", 8, 20, 1.0, 0.80, MOVING),
        Item("correlation", "symmetry", 0.95, 0.75, 1.0, 0.875, MOVING),
        Item("lag_ms", "symmetry", 30, 100, 0.8, 0.80, TWO_LEGGED),
        Item("real_asymmetry_pct", "symmetry", 5, 20, 1.5, 0.80, MOVING),
        Item("rsi_m_s", "power", 2.0, 1.0, 1.5, 0.885, JUMP),
        Item("height_cm", "power", 35, 15, 1.3, 0.925, JUMP),
        Item("peak_velocity_deg_s", "power", 400, 200, 1.0, 0.875, EXPLOSIVE),
        Item("concentric_acceleration_deg_s2", "power", 500, 200, 1.2, 0.80, EXPLOSIVE),
        Item("rmd_g_s", "power", 15, 5, 1.0, 0.80, JUMP),
        Item("sparc", "control", -1.5, -3.0, 1.2, 0.84, MOVING),
        Item("ldlj", "control", -6, -10, 1.0, 0.815, MOVING),
        Item("velocity_peaks", "control", 1, 5, 0.8, 0.80, MOVING),
        Item("jerk_ratio", "control", 1.5, 6, 1.0, 0.815, MOVING),
        Item("rom_cov_pct", "stability", 5, 15, 1.0, 0.925, ("walk", "run", "squat", "exercise")),
        Item("contact_ms", "stability", 200, 350, 1.0, 0.905, JUMP),
    ),
}

# In the order of `catalog.athlete.DOMAINS`: symmetry, power, control, stability, efficiency.
DOMAIN_WEIGHTS = {
    "power": (0.15, 0.35, 0.20, 0.15, 0.15),
    "endurance": (0.25, 0.10, 0.20, 0.20, 0.25),
    "rehabilitation": (0.35, 0.10, 0.25, 0.20, 0.10),
    "general": (0.20, 0.20, 0.20, 0.20, 0.20),
}
