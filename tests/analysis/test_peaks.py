import numpy as np
import pytest
import scipy.signal

from analysis._peaks import find_peaks, prominences, prominent_peaks


@pytest.mark.parametrize("count", [0, 1, 2, 3, 10, 300])
def test_peaks_are_those_of_scipy_with_flat_tops_and_gaps_too(count):
    random = np.random.default_rng(count)
    for _ in range(50):
        curve = np.round(random.standard_normal(count).cumsum(), random.integers(0, 3))
        curve[random.random(count) < 0.02] = np.nan
        peaks, shape = scipy.signal.find_peaks(curve, prominence=0)
        assert find_peaks(curve).tolist() == peaks.tolist()
        assert prominences(curve)[peaks].tolist() == shape["prominences"].tolist()
        assert prominent_peaks(curve, 1.0).tolist() == scipy.signal.find_peaks(curve, prominence=1.0)[0].tolist()
