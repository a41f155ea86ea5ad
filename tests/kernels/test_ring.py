import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kernels.ring import between, new_ring


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(1, 5), max_size=60), st.sampled_from([1, 2, 16]), st.integers(0, 300), st.integers(0, 300))
def test_a_ring_holds_the_newest_rows_of_a_plain_list(steps, rows, start, length):
    ring, written = new_ring(rows, 2), [[float(time), index] for index, time in enumerate(np.cumsum(steps))]
    for index, row in enumerate(written):
        ring[index % rows] = row
    expected = [row for row in written[-rows:] if start <= row[0] < start + length]
    assert between(ring, len(written), float(start), float(start + length)).tolist() == expected


def test_a_ring_has_a_power_of_two_of_rows():
    with pytest.raises(ValueError, match="power of two"):
        new_ring(100, 2)
