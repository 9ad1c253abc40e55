"""Phase without the jump at 360°."""

import numpy as np
from numpy.typing import ArrayLike

from analysis._arrays import Floats
from analysis.conventions import lag_deg


def unwrapped_lag_deg(z: ArrayLike, trusted: ArrayLike = True) -> Floats:
    """The phase lag of consecutive vectors, with whole turns added so that it never jumps by more than 180°.

    Args:
        z: One channel's vectors, in the order measured. NaN is no reading.
        trusted: Which readings count the turns. The others follow them, so the phase of noise adds no false turn.

    Returns:
        Degrees. The first trusted reading lies in [0, 360).

    Example:
        >>> unwrapped_lag_deg(np.exp(-1j * np.radians([200, 300, 40]))).round().tolist()
        [200.0, 300.0, 400.0]

    Source:
        Rotorscope's own rule; see docs/looking-at-a-run.md.
    """
    lags: Floats = lag_deg(np.array(z, complex, ndmin=1))
    known = np.isfinite(lags)
    sound = known & np.asarray(trusted, bool)
    if not (guides := np.flatnonzero(sound if sound.any() else known)).size:
        return lags
    course = np.interp(np.arange(len(lags)), guides, np.unwrap(lags[guides], period=360))
    unwrapped: Floats = lags + 360 * np.rint((course - lags) / 360)
    return unwrapped
