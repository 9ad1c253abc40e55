"""A rotor model whose values are uncertain: from a vector of them to the synchronous response at the probes.

Each value is counted in standard deviations from what the drawing says, so its prior is the standard normal.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from analysis._arrays import Complexes, Floats, Ints
from analysis.drawing import priors
from analysis.drawing.beam import PlanarModes, flexibility, planar_modes
from analysis.drawing.drawing import Drawing
from analysis.drawing.supports import Support, Values, on_oil_films, on_pedestals, pedestals

SHAFT_LUMPS = 6
"""The shaft's own mass is lumped at so many Gauss points."""
_MOST_MODES = 9
_SHEAR_OVER_MODULUS = 0.886 / 2.6
"""κG/E of a solid round steel shaft."""
_LEAST_SHAFT_SHARE = 1e-3
"""Of the discs' mass. A shaft with no mass at all would leave modes undefined."""
_GRAVITY_M_S2 = 9.81
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Conditions:
    """Where the model is evaluated; each array has an entry for each speed.

    A rotor that is not linear acts like a linear one whose stiffness depends on its motion. That motion was measured.

    Attributes:
        run: The run that the speed belongs to.
        loading: Two columns: the square of the amplitude, and of the force that it takes. Each has a maximum of 1.
        keyway: `e^{-2jγ}`, where γ is the direction of the shaft's bend, seen from the shaft.
    """

    speed_rad_s: Floats
    run: Ints
    loading: Floats
    keyway: Complexes

    @classmethod
    def linear(cls, speed_rad_s: Floats, run: int = 0) -> "Conditions":
        """For small vibration."""
        count = len(speed_rad_s)
        return cls(speed_rad_s, np.full(count, run), np.zeros((count, 2)), np.zeros(count, complex))


@dataclass(frozen=True, eq=False)
class _Matrices:
    """In modal coordinates, those of one bearing axis first. The leading axis is for the models."""

    diagonal: Complexes
    gyroscopic: Floats
    at_bearings: Floats
    bearing_n_m: Complexes
    from_unbalance: Complexes
    to_probes: Complexes


@dataclass(frozen=True, eq=False)
class Solved:
    """One model at each speed. `influence_m_kg_m` has shape (speeds, probes, unbalance points)."""

    influence_m_kg_m: Complexes
    modal_per_unbalance: Complexes
    probes_per_force: Complexes


@dataclass(frozen=True, eq=False)
class FreeVibration:
    """Mass, damping and stiffness matrices at each speed, and the motion (axes, points) that each coordinate gives."""

    by_speed: list[tuple[Floats, Floats, Floats]]
    to_points: Floats


class RotorModel:
    """The drawing's rotor on one kind of support, as seen by these channels in so many runs.

    Unbalance may sit at each disc, and then at each of the `SHAFT_LUMPS`.
    """

    def __init__(self, drawing: Drawing, channels: Sequence[str], support: Support, run_count: int, speed_rad_s: float):
        self.drawing, self.channels, self.support, self.run_count = drawing, tuple(channels), support, run_count
        self.speed_rad_s = speed_rad_s
        probes = [drawing.probes[name] for name in channels]
        self._stations_m, self._station_of = np.unique([each.position_m for each in probes], return_inverse=True)
        self._offsets_rad = np.radians([each.offset_deg for each in probes])
        self._horizontal_rad = math.radians(90 + (drawing.down_deg or 0))
        nodes, shares = np.polynomial.legendre.leggauss(SHAFT_LUMPS)
        low_m, high_m = drawing.ends_m
        self._lumps = (low_m + (nodes + 1) / 2 * (high_m - low_m)) / drawing.span_m
        discs_kg = sum(disc.mass_kg for disc in drawing.discs)
        shaft_kg = max(drawing.density_kg_m3 * drawing.area_m2 * (high_m - low_m), _LEAST_SHAFT_SHARE * discs_kg)
        self._lumps_kg, self.mass_kg = shaft_kg * shares / 2, discs_kg + shaft_kg
        self.mode_count = min(2 * len(drawing.discs) + 1, _MOST_MODES)
        self._priors = priors.priors_of(self, self._stations_m)
        ends = np.cumsum([len(mean) for mean, _ in self._priors.values()])
        self.slices = {
            name: slice(end - len(mean), end) for (name, (mean, _)), end in zip(self._priors.items(), ends, strict=True)
        }
        self._mean, self._sigma = (np.concatenate(each) for each in zip(*self._priors.values(), strict=True))
        self.size = len(self._mean)

    def values(self, scores: Floats) -> Values:
        """From standard scores, a row for each model, to the values by name."""
        values = self._mean + self._sigma * np.atleast_2d(scores)
        return {name: values[:, where] for name, where in self.slices.items()}

    def with_values(self, scores: Floats, **values: ArrayLike) -> Floats:
        changed = scores.copy()
        for name, value in values.items():
            where = self.slices[name]
            changed[where] = (value - self._mean[where]) / self._sigma[where]
        return changed

    def adopt(self, other: "RotorModel", scores: Floats) -> Floats:
        """Another model's scores, as a start for this one. Each run starts with the values of the other's first."""
        theirs = other.values(scores)
        shared = {
            name: np.resize(theirs[name][0], len(self._mean[where]))
            for name, where in self.slices.items()
            if name in theirs
        }
        return self.with_values(np.zeros(self.size), **shared)

    def modes(self, values: Values, also_m: ArrayLike = ()) -> tuple[PlanarModes, Floats]:
        """The modes at rest on springs, along each bearing axis, and the static load on each bearing.

        Points are the bearings, the discs' slopes, the discs, the lumps, the stations and then `also_m`.
        """
        count, span_m = len(self.drawing.discs), values["span"]
        also = span_m * np.divide(also_m, self.drawing.span_m)
        places = [0 * span_m, span_m, values["discs"], values["discs"], span_m * self._lumps, values["stations"], also]
        place_m = np.concatenate(places, axis=1)
        is_slope = np.isin(np.arange(place_m.shape[1]), 2 + np.arange(count))
        factor = np.exp(values["rigidity"][:, 0])
        shear_n = factor * _SHEAR_OVER_MODULUS * self.drawing.modulus_pa * self.drawing.area_m2
        shaft, lever = flexibility(place_m, is_slope, factor * self.drawing.rigidity_n_m2, shear_n)
        on_springs = shaft[:, None] + lever[:, None] / _springs_n_m(values)[:, :, None] @ lever.mT[:, None]
        mass_kg = np.hstack([np.exp(values["masses"]), np.tile(self._lumps_kg, (len(span_m), 1))])
        inertia = np.hstack([_polar_kg_m2(values) / 2, mass_kg])
        massive = slice(2, 2 + inertia.shape[1])
        load_n = _GRAVITY_M_S2 * (mass_kg[:, None] @ lever[:, 2 + count : massive.stop])[:, 0]
        return planar_modes(on_springs, inertia[:, None], massive, self.mode_count), load_n

    def solve(self, scores: Floats, at: Conditions) -> Solved:
        m = self._matrices(scores, at)
        square = at.speed_rad_s[:, None, None] ** 2
        at_bearings = m.at_bearings[0]
        dynamic = at_bearings.reshape(4, -1).T @ (m.bearing_n_m[0] @ at_bearings).reshape(-1, 4, at_bearings.shape[-1])
        dynamic = dynamic + 1j * square * m.gyroscopic[0]
        np.einsum("sii->si", dynamic)[...] += m.diagonal[0]
        receptance = np.linalg.inv(dynamic)
        modal = square * (receptance @ m.from_unbalance[0])
        return Solved(m.to_probes[0] @ modal, modal, m.to_probes[0] @ receptance)

    def slopes(self, scores: Floats, at: Conditions, solved: Solved, unbalance: Complexes) -> Complexes:
        """How the response to this unbalance (speeds, points) changes with each score; shape (speeds, probes, scores).

        A changed model leaves a force unbalanced at the old motion, and the old receptance turns that into motion. So
        only the matrices are differenced, and nothing is solved again.
        """
        m = self._matrices(np.vstack([scores, scores + _STEP * np.eye(self.size)]), at)
        motion = (solved.modal_per_unbalance @ unbalance[..., None])[..., 0]
        to_bearings = m.at_bearings.reshape(len(m.at_bearings), 4, -1)
        journals = (motion @ to_bearings.mT).reshape(len(to_bearings), -1, 2, 1, 2)
        reactions = (m.bearing_n_m * journals).sum(axis=-1).reshape(len(to_bearings), -1, 4)
        inertial = unbalance @ m.from_unbalance.mT - 1j * (motion @ m.gyroscopic.mT)
        force = at.speed_rad_s[:, None] ** 2 * inertial - m.diagonal * motion - reactions @ to_bearings
        seen = motion @ m.to_probes.mT
        change = solved.probes_per_force @ (force[1:] - force[0]).transpose(1, 2, 0)
        return np.asarray((change + (seen[1:] - seen[0]).transpose(1, 2, 0)) / _STEP, complex)

    def free_vibration(self, scores: Floats, speed_rad_s: Floats, run: int, points_m: Floats) -> FreeVibration:
        """Only oil films damp here, because their damping decides which modes exist."""
        values, m = self.values(scores), self._matrices(scores, Conditions.linear(np.append(0.1, speed_rad_s), run))
        modes = self.modes(values, points_m)[0]
        to_bearings, has_pedestals = m.at_bearings[0].reshape(4, -1), self.support == "pedestals"
        mass, stiffness = np.diag(modes.inertia_s2.ravel()), np.diag(m.diagonal[0, 0].real)
        films = (
            [scipy.linalg.block_diag(*each) for each in m.bearing_n_m[0, 1:]] if self.support == "oil_films" else None
        )
        if has_pedestals:
            # Pedestal coordinates are scaled like the modes, so that the matrices stay well conditioned.
            springs = scipy.linalg.block_diag(*_springs_in_room(values)[0])
            mass_kg, natural = (each.ravel() for each in pedestals(values, self.mass_kg))
            scale = np.diag(springs) ** -0.5
            coupling = -to_bearings.T @ springs * scale
            own = (springs + np.diag(mass_kg * natural**2)) * np.outer(scale, scale)
            mass, stiffness = (
                scipy.linalg.block_diag(mass, np.diag(mass_kg * scale**2)),
                np.block([[stiffness, coupling], [coupling.T, own]]),
            )
        by_speed = []
        for number, speed in enumerate(speed_rad_s):
            damping = np.pad(speed * m.gyroscopic[0], (0, 4 * has_pedestals))
            film = to_bearings.T @ films[number] @ to_bearings if films else 0j
            by_speed.append((mass, damping + film.imag / speed, stiffness + film.real))
        to_points = scipy.linalg.block_diag(*modes.shapes[0, :, -len(points_m) :])
        return FreeVibration(
            by_speed, np.pad(to_points, ((0, 0), (0, 4 * has_pedestals))).reshape(2, len(points_m), -1)
        )

    def _matrices(self, scores: Floats, at: Conditions) -> _Matrices:
        values = self.values(scores)
        modes, load_n = self.modes(values)
        models, count = len(load_n), len(self.drawing.discs)
        axis_rad = values["axis"] + [0, np.pi / 2]
        shapes = modes.shapes.transpose(0, 2, 1, 3)

        def along(points: Floats, factors: Complexes | Floats) -> Complexes:
            """The shapes at these points, with a factor for each bearing axis."""
            return np.asarray(points * factors[..., None], complex).reshape(*points.shape[:2], 2 * shapes.shape[-1])

        turn = _axes(values)
        at_bearings = (shapes[:, :2, None] * turn[:, None, :, :, None]).reshape(models, 2, 2, -1)
        toward = np.cos((self._offsets_rad + values["mounts"] - self._horizontal_rad)[..., None] - axis_rad[:, None])
        gain = np.exp(values["gains"] + 1j * values["phases"])[..., None]
        first_station = 2 + 2 * count + SHAFT_LUMPS
        turning = np.exp(-1j * (axis_rad + self._horizontal_rad))[:, None]
        return _Matrices(
            diagonal=self._diagonal(values, modes, at),
            gyroscopic=gyroscopic(modes, values),
            at_bearings=at_bearings,
            bearing_n_m=self._beyond_springs(values, load_n, at.speed_rad_s),
            from_unbalance=along(shapes[:, 2 + count : first_station], turning).mT,
            to_probes=along(shapes[:, first_station + self._station_of], gain * toward),
        )

    def _diagonal(self, values: Values, modes: PlanarModes, at: Conditions) -> Complexes:
        """Stiffness, damping and inertia of each mode by itself."""
        inertia_s2, tuned = modes.inertia_s2, values["detuning"].reshape(-1, self.run_count, 2, priors.TUNED_MODES)
        stiffness = np.ones((len(tuned), self.run_count, *inertia_s2.shape[1:]))
        stiffness[..., : priors.TUNED_MODES] = np.exp(2 * tuned)
        by_mode = np.minimum(np.arange(inertia_s2.shape[-1]), priors.TUNED_MODES - 1)
        damping_s = 2 * np.exp(values["damping"]).reshape(-1, 2, priors.TUNED_MODES)[..., by_mode] * np.sqrt(inertia_s2)
        speed = at.speed_rad_s[:, None, None]
        hardening = at.loading @ values["hardening"].reshape(-1, 2, priors.TUNED_MODES)[..., by_mode]
        change = 1 + hardening + (values["keyway"] @ [1, 1j])[:, None, None] * at.keyway[:, None]
        diagonal = (
            stiffness[:, at.run] * change[:, :, None]
            - speed**2 * inertia_s2[:, None]
            + 1j * (speed * damping_s[:, None])
        )
        return np.asarray(diagonal.reshape(*diagonal.shape[:2], -1), complex)

    def _beyond_springs(self, values: Values, load_n: Floats, speed_rad_s: Floats) -> Complexes:
        """What the supports add to the springs that the modes already stand on."""
        springs = _springs_in_room(values)[:, None]
        loss = np.exp(values["loss"]) @ [np.ones_like(speed_rad_s), speed_rad_s / self.speed_rad_s]
        whole = springs * (1 + 1j * loss)[..., None, None, None]
        if self.support == "pedestals":
            whole = on_pedestals(whole, values, speed_rad_s, self.mass_kg)
        elif self.support == "oil_films":
            whole = on_oil_films(values, speed_rad_s, load_n)
        return np.asarray(whole - springs, complex)


def gyroscopic(modes: PlanarModes, values: Values) -> Floats:
    """The discs' polar inertia couples the slopes along the two axes. Times the speed, it is a damping matrix."""
    polar_kg_m2 = _polar_kg_m2(values)
    slopes = modes.shapes[:, :, 2 : 2 + polar_kg_m2.shape[1]]
    coupling = slopes[:, 0].mT * polar_kg_m2[:, None] @ slopes[:, 1]
    return np.block([[0 * coupling, coupling], [-coupling.mT, 0 * coupling]])


def _polar_kg_m2(values: Values) -> Floats:
    return np.asarray(np.exp(values["masses"] + 2 * values["diameters"]) / 8, float)


def _axes(values: Values) -> Floats:
    """The directions of the bearings' two axes, as columns. The first row is horizontal."""
    axis_rad = values["axis"] + [0, np.pi / 2]
    return np.stack([np.cos(axis_rad), np.sin(axis_rad)], axis=1)


def _springs_in_room(values: Values) -> Floats:
    """Shape (models, bearings, 2, 2)."""
    axes = _axes(values)[:, None]
    return np.asarray((axes * _springs_n_m(values).mT[:, :, None]) @ axes.mT, float)


def _springs_n_m(values: Values) -> Floats:
    """Shape (models, axes, bearings)."""
    by_axis = values["bearing"] + values["anisotropy"] * [-0.5, 0.5]
    return np.asarray(np.exp(by_axis[..., None] + values["unlike_bearings"][..., None] * [-0.5, 0.5]), float)
