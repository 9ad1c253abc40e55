"""From a rotor's dimensions to `M·q'' + C(Ω)·q' + K(Ω)·q = f`, in SI units.

`q` lists one plane and then the other: first along the keyphasor probe, then a quarter turn later. Within a plane come
the discs' positions, their slopes if they tilt, the journals if they float on oil, and the pedestals if they move.
"""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from hil_sim.coupled import oil_film
from hil_sim.parts import Complexes, Floats, Frame, behind_mark
from hil_sim.settings import Rotor, SimulatorSettings

_QUARTER_TURN = np.array([[0.0, -1.0], [1.0, 0.0]])
_LEAST_FILM_LOAD_N = 1e-3


class Model:
    """The matrices of one rotor in one run.

    The *deflection* is how far the shaft and its bearing springs are bent at the discs.

    Args:
        frequency, damping: Factors on the bending modes at rest, by axis (soft, stiff) and mode; 1 without drift.

    Attributes:
        to_deflection: The deflection that `q` causes.
        spring: The forces on the discs that hold a deflection.
        from_bearings: How the discs move when the bearings carry a straight shaft with them.
        bearing_flexibility: Of the bearing springs under a small load.
        modal_deflection: How much of each bending mode at rest there is in a deflection, those of the soft axis first.
        keyway: A keyway's force on the discs is `e^{2jθ}·keyway @ conj(deflection + sag)`, with planes as one complex.
    """

    def __init__(
        self, settings: SimulatorSettings, frame: Frame, frequency: ArrayLike = 1.0, damping: ArrayLike = 1.0
    ) -> None:
        self.settings, rotor = settings, settings.rotor
        inertia, polar = _disc_inertia(settings)
        discs = len(inertia)
        supports = [(settings.oil_film.journal_mass_kg,) * 2] if settings.oil_film else []
        supports += [settings.pedestals.mass_kg] if settings.pedestals else []
        self.per_plane = discs + 2 * len(supports)
        self.mass = np.tile(np.concatenate([inertia, *supports]), 2)
        self.gyroscopic = np.kron(-_QUARTER_TURN, np.diag(np.pad(polar, (0, self.per_plane - discs))))
        self._up = frame.direction(0)
        self.unbalance_kg_m = 1e-6 * np.array(rotor.unbalance_g_mm) * [behind_mark(a) for a in rotor.unbalance_deg]

        shaft, rigid, bow = _beam(rotor)
        self.bow_at_stations, self.bow = bow[:2], bow[2 : 2 + discs]
        coordinates = np.eye(self.per_plane)
        # What the bearing springs stand on: the journals, else the pedestals, else the floor.
        seats = coordinates[discs : discs + 2] if supports else np.zeros((2, self.per_plane))
        self.from_bearings = _in_both_planes(rigid[2 : 2 + discs])
        self._stations_from_bearings, self._seats = _in_both_planes(rigid[:2]), _in_both_planes(seats)
        self.to_deflection = _in_both_planes(coordinates[:discs]) - self.from_bearings @ self._seats
        self._add_shaft(frame, shaft, rigid, inertia, frequency, damping)

        weight_n = rotor.gravity_m_s2 * np.array(rotor.disc_mass_kg)
        self.sag = np.linalg.solve(self.spring, np.kron(_vector(-self._up), np.pad(weight_n, (0, discs - 2))))
        key = settings.faults.keyed_shaft
        mean_spring = (self.spring[:discs, :discs] + self.spring[discs:, discs:]) / 2
        self.keyway = key.stiffness_change * behind_mark(key.angle_deg) ** 2 * mean_spring if key else None
        if settings.pedestals:
            self._add_pedestals(coordinates[-2:])
        self._films: list[tuple[float, Floats]] = []
        if film := settings.oil_film:
            self._add_films(
                seats - coordinates[-2:] if settings.pedestals else seats,
                np.abs(weight_n @ rigid[2:4] + rotor.gravity_m_s2 * film.journal_mass_kg),
            )

    @property
    def depends_on_speed(self) -> bool:
        return bool(self.settings.gyroscopic or self.settings.oil_film)

    def stiffness_and_damping(self, speed_rad_s: ArrayLike) -> tuple[Complexes, Complexes]:
        """`K` and `C` with the gyroscopic term, shape (*speeds, n, n). They are real at a real speed."""
        speed = np.asarray(speed_rad_s, dtype=complex)
        damping = self._damping + speed[..., None, None] * self.gyroscopic
        stiffness = np.broadcast_to(self._stiffness, damping.shape).astype(complex)
        if film := self.settings.oil_film:
            for load_n, gap in self._films:
                film_stiffness, film_damping = oil_film.coefficients(film, load_n, speed)
                stiffness += gap.T @ film_stiffness @ gap
                damping += gap.T @ film_damping @ gap
        return stiffness, damping

    def dynamic_stiffness(self, speed_rad_s: ArrayLike) -> Complexes:
        """The force for a unit of synchronous motion, shape (*speeds, n, n)."""
        speed = np.asarray(speed_rad_s, dtype=complex)[..., None, None]
        stiffness, damping = self.stiffness_and_damping(speed_rad_s)
        return np.asarray(stiffness + 1j * speed * damping - speed**2 * np.diag(self.mass), dtype=complex)

    def state_matrix(self, stiffness: Floats, damping: Floats) -> Floats:
        """The `A` of `x' = A·x`, where `x` is `q` and then `q'`."""
        size = len(self.mass)
        return np.vstack([np.eye(size, 2 * size, size), -np.hstack([stiffness, damping]) / self.mass[:, None]])

    def free_poles(self, speed_rad_s: float) -> Complexes:
        """The eigenvalues of free vibration at this speed: one column of a Campbell diagram."""
        stiffness, damping = self.stiffness_and_damping(speed_rad_s)
        return np.asarray(np.linalg.eigvals(self.state_matrix(stiffness.real, damping.real)), dtype=complex)

    def flexibility_change(self, load_squared_n2: Floats) -> Floats:
        """The fraction by which a bearing gives more under this load than a linear one would."""
        if not (bearing := self.settings.hardening):
            return np.zeros_like(load_squared_n2)
        return (1 / bearing.stiffness_ratio - 1) * load_squared_n2 / (load_squared_n2 + bearing.load_n**2)

    @property
    def to_stations(self) -> Floats:
        """Where the stations are, less the bow, from `q`, the deflection and the bearings' non-linear give, stacked."""
        carried = self._stations_from_bearings
        return np.hstack([carried @ self._seats, self._stations_from_deflection, carried])

    @property
    def to_housings(self) -> Floats:
        """Where the bearing housings are, from the same stack: they are the pedestals, or else give way to the load."""
        pedestals = _in_both_planes(np.eye(self.per_plane)[-2:]) * bool(self.settings.pedestals)
        give = self.from_bearings.T @ self.spring / self.settings.casing.housing_n_m * (not self.settings.pedestals)
        return np.hstack([pedestals, give, np.zeros((4, 4))])

    def _add_shaft(
        self, frame: Frame, shaft: Floats, rigid: Floats, inertia: Floats, frequency: ArrayLike, damping: ArrayLike
    ) -> None:
        rotor, support, count = self.settings.rotor, self.settings.faults.soft_support, len(inertia)
        axes = [frame.direction(rotor.stiff_axis_deg + 90), frame.direction(rotor.stiff_axis_deg)]
        bearings_n_m = [rotor.bearing_soft_n_m * (support.stiffness_ratio if support else 1), rotor.bearing_stiff_n_m]
        # The modes in which the discs tilt are damped like the second bending mode.
        ratios = np.array([rotor.damping_soft, rotor.damping_stiff])[:, [0, 1, 1, 1]] * damping
        factors, discs = np.broadcast_to(frequency, (2, 4)), slice(2, 2 + count)
        parts, modal = [], []
        for axis, bearing_n_m, ratio, factor in zip(axes, bearings_n_m, ratios, factors, strict=True):
            flexibility = shaft + rigid @ rigid.T / bearing_n_m
            spring = np.linalg.inv(flexibility[discs, discs])
            square, shapes = scipy.linalg.eigh(spring, np.diag(inertia))
            natural, share = np.sqrt(square) * factor[:count], shapes.T * inertia
            planar = (
                share.T * natural**2 @ share,
                share.T * (2 * ratio[:count] * natural) @ share,
                flexibility[:2, discs] @ spring,
                np.eye(2) / bearing_n_m,
            )
            parts.append([np.kron(np.outer(_vector(axis), _vector(axis)), part) for part in planar])
            modal.append(np.kron(_vector(axis), share))
        self.spring, dashpot, self._stations_from_deflection, self.bearing_flexibility = map(np.add, *parts)
        self.modal_deflection = np.vstack(modal)
        self._stiffness = self.to_deflection.T @ self.spring @ self.to_deflection
        self._damping = self.to_deflection.T @ dashpot @ self.to_deflection

    def _add_pedestals(self, coordinates: Floats) -> None:
        pedestals = self.settings.pedestals
        assert pedestals
        for axis, springs in ((1j * self._up, pedestals.horizontal_n_m), (self._up, pedestals.vertical_n_m)):
            along, spring_n_m = np.kron(_vector(axis), coordinates), np.array(springs)
            self._stiffness += along.T * spring_n_m @ along
            self._damping += along.T * (2 * pedestals.damping_ratio * np.sqrt(spring_n_m * pedestals.mass_kg)) @ along

    def _add_films(self, gaps: Floats, loads_n: Floats) -> None:
        if loads_n.min() < _LEAST_FILM_LOAD_N:
            raise ValueError(
                "an oil film needs a load; give gravity_m_s2, and a disc_position that loads both bearings"
            )
        axes = np.array([_vector(-1j * self._up), _vector(self._up)])
        self._films = [(float(load_n), np.kron(axes, gap)) for load_n, gap in zip(loads_n, gaps, strict=True)]


def _disc_inertia(settings: SimulatorSettings) -> tuple[Floats, Floats]:
    """The inertia of each of the discs' coordinates in a plane, and the polar inertia that goes with each."""
    mass_kg = np.array(settings.rotor.disc_mass_kg)
    if not settings.gyroscopic:
        return mass_kg, np.zeros(2)
    polar = mass_kg * (1e-3 * np.array(settings.gyroscopic.disc_diameter_mm)) ** 2 / 8
    return np.concatenate([mass_kg, polar / 2]), np.pad(polar, (2, 0))


def _beam(rotor: Rotor) -> tuple[Floats, Floats, Floats]:
    """The shaft's flexibility on rigid bearings, its motion with each bearing, and a half-sine bow of unit size.

    Rows are the stations, the discs and the discs' slopes. Each load with its reactions is in balance, so the free
    beam's Green's function `|x − a|³/12EI` gives the flexibility, outside the bearings too.
    """
    span_m = 1e-3 * rotor.span_mm
    place = np.array([*rotor.station_position, *rotor.disc_position, *rotor.disc_position])
    slope = np.arange(6) >= 4
    rigid = np.where(slope[:, None], np.array([-1, 1]) / span_m, np.column_stack([1 - place, place]))
    bow = np.where(slope, np.pi / span_m * np.cos(np.pi * place), np.sin(np.pi * place))
    x, order = span_m * np.append(place, [0, 1]), np.append(slope, [0, 0])
    apart = x[:, None] - x
    green = np.abs(apart) * np.choose(order[:, None] + order, [apart**2 / 12, apart / 4, np.full_like(apart, -0.5)])
    green *= np.where(order[:, None] < order, -1, 1)
    balanced = np.hstack([np.eye(6), -rigid])
    rigidity = rotor.modulus_gpa * 1e9 * math.pi * (rotor.diameter_mm * 1e-3) ** 4 / 64
    return balanced @ green @ balanced.T / rigidity, rigid, bow


def _in_both_planes(planar: Floats) -> Floats:
    return np.asarray(np.kron(np.eye(2), planar), dtype=float)


def _vector(direction: complex) -> Floats:
    return np.array([direction.real, direction.imag])
