"""A stretch of raw samples, thinned for a small plot."""

import numpy as np
from numpy.typing import NDArray

from service.models import Model


class Outline(Model):
    """Evenly spaced values. Where samples were thinned, the lowest and highest are kept, so no pulse is lost."""

    name: str
    unit: str
    span_ms: float
    values: list[float | None]
    """Null where samples are missing."""


def outline(name: str, unit: str, samples: NDArray[np.float64], rate_hz: float, most_values: int = 600) -> Outline:
    width = -(-2 * len(samples) // most_values)
    values = samples
    if width > 2:
        rows = np.pad(samples, (0, -len(samples) % width), "edge").reshape(-1, width)
        # In the order in which they came, so that an edge stays one line.
        places = np.sort([rows.argmin(axis=1), rows.argmax(axis=1)], axis=0).T
        values = np.take_along_axis(rows, places, axis=1).ravel()
    shown = [float(f"{value:.6g}") if known else None for value, known in zip(values, np.isfinite(values), strict=True)]
    return Outline(name=name, unit=unit, span_ms=1000 * len(samples) / rate_hz, values=shown)
