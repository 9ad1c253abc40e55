"""How much faster than real time the simulated rig runs, in 50 ms blocks, and how well its waveforms hold the truth.

Run: python benchmarks/simulator.py
"""

import time

import numpy as np

from hil_sim import (
    ROTOR_KINDS,
    RotorKind,
    SimulatedRig,
    SimulatorSettings,
    random_rotor,
    record_hold,
    record_ramp,
    rotor_of_kind,
)

SIGNAL_S = 30
ROTORS = 50
ROTORS_OF_A_KIND = 10


def times_real_time(settings: SimulatorSettings) -> float:
    rig = SimulatedRig(settings)
    rig.source.open()
    rig.source.read()  # The first block loads SciPy.
    started = time.process_time()
    while rig.time_s < SIGNAL_S:
        rig.drive.run(6000 * rig.time_s / SIGNAL_S)
        rig.source.read()
    return SIGNAL_S / (time.process_time() - started)


def sweep_cpu_s(kind: RotorKind, seed: int) -> float:
    """For a 20 s ramp at 6400 S/s."""
    rig = SimulatedRig(rotor_of_kind(kind, seed).changed(sample_rate_hz=6400))
    started = time.process_time()
    record_ramp(rig, 250, 6000, 5750 / 20)
    return time.process_time() - started


def worst_vector_error(settings: SimulatorSettings) -> float:
    """The largest 1X error at each critical and at top speed, as a fraction of the largest vector there."""
    rig = SimulatedRig(settings.changed(probes={"noise_um_rms": 0}, correlated_noise=None))
    rig.warm_up(1e5)
    errors = []
    for rpm in [*(120 * round(mode.rpm / 120) for mode in rig.truth.modes if mode.rpm < 6000), 6000]:
        # A keyway's 2X is not in the state that a hold starts from, and takes some seconds to settle.
        recording = record_hold(rig, rpm, 3 if settings.faults.keyed_shaft else 0.5)
        last = slice(-round(0.5 * recording.sample_rate_hz), None)
        measured = 2 * (recording.probes_um * np.exp(-1j * recording.angle_rad))[:, last].mean(axis=1)
        true = rig.truth.vectors_um(rpm, runout=True)
        errors.append(np.abs(measured - true).max() / np.abs(true).max())
    return max(errors)


def worst_edge_error_deg(sample_rate_hz: float) -> float:
    """At half height, by a straight line between two samples, near 6000 rpm."""
    recording = record_hold(SimulatedRig(SimulatorSettings(sample_rate_hz=sample_rate_hz)), 5987, 10)
    above, angle_deg = recording.keyphasor_v + 13, np.degrees(recording.angle_rad)
    i = np.flatnonzero((above[:-1] > 0) & (above[1:] <= 0))
    edges_deg = angle_deg[i] + (angle_deg[i + 1] - angle_deg[i]) * above[i] / (above[i] - above[i + 1])
    return np.abs((edges_deg + 180) % 360 - 180).max()


def main() -> None:
    for name in ("healthy", "thermal_bow", "keyed_shaft"):
        settings = SimulatorSettings(faults={} if name == "healthy" else {name: {}})
        print(f"{name:12} {times_real_time(settings):5.0f} times real time")
    error = max(worst_vector_error(random_rotor(seed)) for seed in range(ROTORS))
    print(f"worst 1X error over {ROTORS} rotors: {100 * error:.3f} %")
    for kind in ROTOR_KINDS:
        cpu_s = np.median([sweep_cpu_s(kind, seed) for seed in range(3)])
        error = max(worst_vector_error(rotor_of_kind(kind, 200 + seed)) for seed in range(ROTORS_OF_A_KIND))
        live = times_real_time(rotor_of_kind(kind, 0))
        print(f"{kind:12} {live:5.0f} times real time; {cpu_s:.2f} s a sweep; worst 1X error {100 * error:.3f} %")
    for rate_hz in (6400, 10240, 12800, 25600):
        print(f"worst keyphasor edge at {rate_hz} S/s: {worst_edge_error_deg(rate_hz):.3f} deg")


if __name__ == "__main__":
    main()
