"""Recordings of a made-up rotor at one speed, whose answer is known in closed form."""

import numpy as np

RPM, RATE_HZ = 1500, 2000
UNBALANCE = (3.0, 250.0)
"""In grams, and degrees against rotation."""
EFFECTS = {"near": (20.0, 40.0), "far": (8.0, 300.0)}
"""By probe: the µm pp and the lag that 1 g at 0° causes."""


def recording(*weights):
    """A CSV file. Each weight adds a cosine that peaks later by the weight's angle."""
    time_s = np.arange(2 * RATE_HZ) / RATE_HZ
    shaft = 2 * np.pi * (RPM / 60 * time_s - 0.3)
    # The pulse rises through half of its height exactly at zero.
    pulse = 2.5 + 2.5 * np.clip(np.minimum(np.sin(shaft), np.sin(0.9 - shaft)) * 5, -1, 1)
    noise = np.random.default_rng(len(weights)).normal(0, 0.05, (len(EFFECTS), len(time_s)))
    probes = [
        sum(mass_g * pp / 2 * np.cos(shaft - np.radians(lag + angle)) for mass_g, angle in (UNBALANCE, *weights))
        for pp, lag in EFFECTS.values()
    ]
    rows = (",".join(f"{value:.5f}" for value in row) for row in np.column_stack([time_s, pulse, *(probes + noise)]))
    return "\n".join(["time_s,tacho,near (um),far (um)", *rows]).encode()


def imported(client, name, content, **options):
    """The id of the run."""
    answer = client.post("imports", files={"file": (name, content)}, data={"keyphasor": "tacho"} | options)
    assert answer.is_success, answer.text
    return answer.json()["id"]
