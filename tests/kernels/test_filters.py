import numpy as np
import pytest
from scipy import signal

from kernels.filters import zero_phase_low_pass


@pytest.mark.parametrize("length", [2, 10, 300])
def test_a_constant_stays_constant(length):
    assert zero_phase_low_pass(np.full(length, 60.0), 6.0) == pytest.approx(60.0)


@pytest.mark.parametrize("cutoff_hz", [6.0, 10.0])
def test_it_is_a_fourth_order_butterworth_run_both_ways(cutoff_hz):
    values = np.random.default_rng(0).normal(0, 1, 300).cumsum()
    expected = signal.sosfiltfilt(signal.butter(4, cutoff_hz, fs=100, output="sos"), values, padlen=100)
    assert zero_phase_low_pass(values, cutoff_hz) == pytest.approx(expected, abs=0.01)
