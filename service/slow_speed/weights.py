"""Trial weights and corrections, as masses of the kit in holes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.balancing import Disc, place, place_together
from analysis.conventions import amplitude_pp, from_polar
from analysis.slow_speed import cancelling_unbalances
from service.errors import InputError
from service.slow_speed.planning import actuators_of
from service.slow_speed.session import M_PER_UM, amplitude_limit_m
from service.slow_speed.solving import KG_M_PER_G_MM, Solver, Unbalances, at_planes, station_planes
from service.slow_speed.state import SolvedMode
from service.weights.discs import disc_of, free_holes, reloaded
from service.weights.lists import MountedWeight, Weights

# Shares of the guard: the least that a trial weight should add to the pumped motion, and the most that may result.
_LEAST_TRIAL_SHARE = 0.05
_MOST_TRIAL_SHARE = 0.6
_NODE_SHAPE = 0.25
_USELESS_SHARE = 0.02


def trial_weights(solver: Solver, *, growth: float = 1) -> list[MountedWeight]:
    """About as large as the unbalance, in the hole where it raises the pumped motion least."""
    rig, gains = solver.rig, solver.pumped_m_per_kg_m
    shapes, now, limit_m = solver.shapes, solver.plain(solver.baseline.swept), amplitude_limit_m(actuators_of(rig))
    least_moving = np.abs(shapes).min(axis=0)
    if least_moving.max() >= _NODE_SHAPE:
        pattern = np.eye(len(least_moving))[least_moving.argmax()]
    else:  # Every plane is near some mode's node.
        pattern = ideal_unbalances(solver, np.ones(len(shapes))).real
    loads = shapes @ pattern
    useful = max(np.abs(now).max(), _LEAST_TRIAL_SHARE * limit_m / np.abs(gains * loads).min())
    size = min(growth * useful, ((_MOST_TRIAL_SHARE * limit_m / gains - np.abs(now)) / np.abs(loads)).min())
    plane = station_planes(rig)[int(np.abs(pattern).argmax())]
    angles_deg = list(free_holes(disc_of(rig, plane, solver.baseline.weights)).values())
    trials = size * from_polar(1, angles_deg or [0])
    best = trials[np.linalg.norm(gains * (now + trials[:, None] * loads), axis=1).argmin()]
    wanted_g = abs(size) * np.abs(pattern).max() / (KG_M_PER_G_MM * plane.radius_mm)
    kit_g = rig.balancing.kit_g or [wanted_g]
    wanted = best * pattern * max(1, min(kit_g) / wanted_g)
    discs = _discs(solver, solver.baseline.weights, 1 if max(kit_g) >= wanted_g / 2 else None)
    return reloaded(solver.baseline.weights, discs, list(map(place, (wanted / solver.kg_m_per_g).tolist(), discs)))


def ideal_unbalances(solver: Solver, modal: ArrayLike) -> Unbalances:
    """What each station's plane needs, to cancel these modal unbalances."""
    return cancelling_unbalances(at_planes(solver.rig, solver.modes), modal)


def correcting_weights(
    solver: Solver,
    modal: ArrayLike,
    mounted: Weights,
    max_weights: int | None,
    solved: Sequence[SolvedMode] = (),
) -> list[MountedWeight]:
    """All that the rotor should carry, given its modal unbalances with `mounted` on it.

    `solved` gives each mode's error and its vibration at the critical. Without it, the modes count alike.
    """
    um_pp_per_kg_m = np.array([each.resonance_um_pp_per_kg_m for each in solved] or [1.0] * len(solver.modes))
    discs = _discs(solver, mounted, max_weights)
    placements = place_together(
        um_pp_per_kg_m * np.asarray(modal),
        um_pp_per_kg_m[:, None] * solver.shapes * solver.kg_m_per_g,
        discs,
        error=um_pp_per_kg_m * ([each.sigma_kg_m for each in solved] or 0),
        accept=solver.rig.balancing.accept_um_pp if solved else None,
    )
    return reloaded(mounted, discs, placements)


def check_weights(solver: Solver, weights: Weights, *, as_trial: bool) -> None:
    """Refuse weights that would waste a run."""
    added, now = solver.added(solver.baseline.weights, weights), solver.plain(solver.baseline.swept)
    guard_um_pp = actuators_of(solver.rig).guard_um_pp
    expected_um_pp = amplitude_pp(now + added) * solver.pumped_m_per_kg_m / M_PER_UM
    if expected_um_pp.max() > guard_um_pp:
        raise InputError(
            f"With those weights, pumping mode {expected_um_pp.argmax() + 1} would reach about "
            f"{expected_um_pp.max():.0f} µm pp, above the guard of {guard_um_pp:g} µm pp. Use lighter ones."
        )
    if as_trial and np.abs(added).min() <= _USELESS_SHARE * np.abs([*now, *added]).max():
        raise InputError(
            f"Those weights hardly change mode {np.abs(added).argmin() + 1} from the baseline run. "
            "Mount a heavier trial weight, in a plane where every mode moves."
        )


def _discs(solver: Solver, mounted: Weights, max_weights: int | None) -> list[Disc]:
    """The stations' planes. What the baseline run carried stays."""
    discs = (disc_of(solver.rig, plane, mounted, keep=solver.baseline.weights) for plane in station_planes(solver.rig))
    return [replace(disc, max_weights=max_weights) for disc in discs]
