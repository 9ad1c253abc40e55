"""The tracker's result: a table with one point per revolution, or per speed step."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis._arrays import Complexes, FlagBits, Floats, Ints
from analysis.notices import AnalysisError
from analysis.response import Response


@dataclass(frozen=True, eq=False)
class Track:
    """Points in time order. The last axis of every array counts points; amplitudes are in each channel's unit.

    Attributes:
        channels: The probes' names.
        orders: The multiples of running speed that were tracked.
        start_s: When each point begins, from the first sample. For a revolution, the time of its pulse.
        end_s: When each point ends.
        rpm: Mean speed.
        turns: How many revolutions each point averages.
        direction: 1 on the way up, -1 on the way down, 0 at steady speed or where not known.
        vectors: Shape (channels, orders, points); zero-to-peak `z` with `x = Re(z·e^{j·order·θ})`.
        sigma: Shape (channels, points), like those below: RMS error of the 1X vector; NaN where not known.
        direct_pp: Unfiltered peak-to-peak.
        mean: The signal's mean, which for a proximity probe is the gap.
        flags: `Flag` bits.
        shared_error_rad: Shape (points,): the RMS phase error that neighbouring revolutions share, which averaging
            does not remove. It is a part of `sigma`. None once a track has been averaged or stored.
        has_phase: False without a keyphasor. The angle of a revolution's vector then counts from a zero that drifts,
            and only its amplitude may be shown.

    Example:
        >>> track = Track.blank(["x", "y"], [1, 2], points=3)
        >>> track.rpm[:] = 1000, 1100, 1200
        >>> track.take(track.rpm > 1050).order(1).shape
        (2, 2)
    """

    channels: tuple[str, ...]
    orders: tuple[float, ...]
    start_s: Floats
    end_s: Floats
    rpm: Floats
    turns: Ints
    direction: Ints
    vectors: Complexes
    sigma: Floats
    direct_pp: Floats
    mean: Floats
    flags: FlagBits
    shared_error_rad: Floats | None = None
    has_phase: bool = True

    @classmethod
    def blank(cls, channels: Sequence[str], orders: Sequence[float], points: int = 0) -> "Track":
        """A track in which nothing is known yet.

        Args:
            channels: The probes' names.
            orders: Multiples of running speed.
            points: How many points to make room for.

        Returns:
            A track of NaN and zeros, whose arrays may be filled in.
        """
        shape = (len(channels), points)
        return cls(
            channels=tuple(channels),
            orders=tuple(orders),
            start_s=np.full(points, np.nan),
            end_s=np.full(points, np.nan),
            rpm=np.full(points, np.nan),
            turns=np.zeros(points, np.int64),
            direction=np.zeros(points, np.int64),
            vectors=np.full((len(channels), len(orders), points), np.nan, complex),
            sigma=np.full(shape, np.nan),
            direct_pp=np.full(shape, np.nan),
            mean=np.full(shape, np.nan),
            flags=np.zeros(shape, np.uint16),
        )

    @classmethod
    def join(cls, parts: Sequence["Track"]) -> "Track":
        """One track from consecutive parts with the same channels and orders.

        Args:
            parts: At least one track, in time order.

        Returns:
            A new track with all their points.
        """
        joined = [np.concatenate(arrays, axis=-1) for arrays in zip(*map(_arrays_of, parts), strict=True)]
        shared = [part.shared_error_rad for part in parts if len(part.rpm)]
        known = [each for each in shared if each is not None]
        return cls(
            parts[0].channels,
            parts[0].orders,
            **dict(zip(_ARRAY_FIELDS, joined, strict=True)),
            shared_error_rad=np.concatenate(known) if known and len(known) == len(shared) else None,
            has_phase=all(part.has_phase for part in parts),
        )

    def __len__(self) -> int:
        return len(self.rpm)

    @property
    def time_s(self) -> Floats:
        """The middle of each point."""
        return (self.start_s + self.end_s) / 2

    def arrays(self) -> dict[str, Any]:
        """The arrays that are stored, by field name, so that `Track(channels, orders, **arrays)` rebuilds the track."""
        return dict(zip(_ARRAY_FIELDS, _arrays_of(self), strict=True))

    def select(self, channels: Sequence[str]) -> "Track":
        """Keep these channels, in this order."""
        rows = [self.channels.index(name) for name in channels]
        arrays = {key: array[rows] if array.ndim > 1 else array for key, array in self.arrays().items()}
        return Track(tuple(channels), self.orders, **arrays)

    def take(self, points: ArrayLike | slice) -> "Track":
        """Keep the points that a mask, an index array or a slice picks.

        Args:
            points: An index along the last axis.

        Returns:
            A track of those points.
        """
        index = points if isinstance(points, slice) else np.asarray(points)
        picked: dict[str, Any] = {name: array[..., index] for name, array in self.arrays().items()}
        shared = None if self.shared_error_rad is None else self.shared_error_rad[index]
        return Track(self.channels, self.orders, **picked, shared_error_rad=shared, has_phase=self.has_phase)

    def averageable(self) -> "Track":
        """This track; or, if it has no phase, its amplitudes, because vectors that drift would cancel.

        Returns:
            A track whose vectors can be averaged.
        """
        return self if self.has_phase else replace(self, vectors=np.abs(self.vectors).astype(complex))

    def order(self, order: float = 1) -> Complexes:
        """The vectors of one order.

        Args:
            order: A multiple of running speed.

        Returns:
            Shape (channels, points); zero-to-peak, in each channel's unit.

        Raises:
            AnalysisError: That order was not tracked.
        """
        if order not in self.orders:
            tracked = ", ".join(f"{each:g}X" for each in self.orders)
            raise AnalysisError(f"Order {order:g}X was not tracked, only {tracked}. Track again with that order.")
        return self.vectors[:, self.orders.index(order)]

    def response(self, order: float = 1) -> Response:
        """One order against speed, with the speed history where the times are known.

        Args:
            order: A multiple of running speed.

        Returns:
            The vectors in the form that identification and balancing take.
        """
        timed = bool(np.isfinite(self.time_s).all())
        duration_s = self.end_s - self.start_s
        return Response.of(
            self.rpm,
            self.order(order),
            has_phase=self.has_phase,
            channels=self.channels,
            flags=self.flags,
            sigma=self.sigma if np.isfinite(self.sigma).any() else None,
            time_s=self.time_s if timed else None,
            duration_s=duration_s if timed and duration_s.all() else None,
        )


_ARRAY_FIELDS = tuple(field.name for field in fields(Track)[2:-2])
_arrays_of = attrgetter(*_ARRAY_FIELDS)
