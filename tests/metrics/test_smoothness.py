import numpy as np
import pytest
from monalysa.movements import mjt_discrete_movement
from monalysa.quality import smoothness as reference

from streamer.metrics import smoothness


def bell(duration_s):
    """The speed of a minimum-jerk movement of size 1."""
    progress = np.arange(round(100 * duration_s) + 1) / (100 * duration_s)
    return 30 * progress**2 * (1 - progress) ** 2 / duration_s


def stuttering(duration_s, parts):
    time_s = np.arange(round(100 * duration_s)) / 100
    each_s = duration_s / (0.6 * parts + 0.4)
    return sum(mjt_discrete_movement(1 + part, each_s, each_s * (0.5 + 0.6 * part), time_s) for part in range(parts))


@pytest.mark.parametrize("duration_s", [0.6, 1.0, 3.0])
def test_minimum_jerk_has_its_published_values(duration_s):
    speed = bell(duration_s)
    assert smoothness.sparc(speed) == pytest.approx(-1.40, abs=0.015)
    assert smoothness.ldlj(speed) == pytest.approx(-5.32, abs=0.05)
    assert smoothness.jerk_ratio(speed) == pytest.approx(1, abs=0.02)
    assert smoothness.velocity_peaks(speed) == 1


@pytest.mark.parametrize("duration_s", [0.3, 0.64, 1.5, 4.0])
@pytest.mark.parametrize("parts", [1, 2, 4])
def test_sparc_and_ldlj_agree_with_monalysa(duration_s, parts):
    speed = stuttering(duration_s, parts)
    assert smoothness.sparc(speed) == pytest.approx(reference.sparc(speed, 100.0)[0], rel=0.01)
    assert smoothness.ldlj(speed) == pytest.approx(reference.log_dimensionless_jerk(speed, 100.0, "vel"), rel=0.01)


def test_a_plateau_is_one_peak_and_ripple_is_none():
    assert smoothness.velocity_peaks(np.array([0, 5, 9, 9, 9, 8.7, 9, 5, 2, 6, 6, 0.0])) == 2
