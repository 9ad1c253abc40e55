"""What is done as arrays against the same done one by one, and the cells of a turn against a plain sum."""

from dataclasses import astuple
from functools import partial

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from analysis.tracking import KeyphasorSettings, _edges, _keyphasor, track_revolutions
from analysis.tracking._clean_edges import clean_edges
from analysis.tracking._edge_shape import Levels, measure_edge
from analysis.tracking._teeth import ToothFinder
from tests.analysis.tracking.faults import EVERY_FAULT, RATE_HZ, recording
from tests.analysis.tracking.signals import Shaft

SHAFT = Shaft.through((0, 1500), (4, 5000))
SHAPES = {
    "notch": SHAFT.pulse(),
    "digital": SHAFT.pulse(edge=0),
    "filtered": gaussian_filter1d(SHAFT.pulse(edge=0), 0.6),
    "short": gaussian_filter1d(SHAFT.pulse(width=0.012, edge=0), 0.5),
    "pointed": SHAFT.pulse(width=0.04, edge=0.04),
    "slow flanks": SHAFT.pulse(width=0.2, edge=0.06),
    "square": SHAFT.pulse(width=0.5),
}


@pytest.mark.parametrize("threshold", [None, 0.55])
@pytest.mark.parametrize(("sign", "noise"), [(1.0, 0), (-1.0, 0.002), (1.0, 0.02)])
@pytest.mark.parametrize("shape", SHAPES)
def test_each_edge_is_the_same_either_way(shape, sign, noise, threshold):
    samples = sign * (SHAPES[shape] + np.random.default_rng(1).normal(0, noise, len(SHAFT.rpm)))
    levels, level = Levels(sign, 0.0, 1.0, noise), threshold and sign * threshold
    found = clean_edges(samples, 1000, levels, 0.4, 0.25, level)
    assert len(found.edges) > SHAFT.whole_turns / 2
    for edge, start, top_end in zip(found.edges, found.start.tolist(), found.top_end.tolist(), strict=True):
        alone = measure_edge(samples.data, 1000, (-1, start - 1000, top_end - 1000, edge.end - 1000), levels, level)
        assert astuple(edge) == pytest.approx(astuple(alone), rel=1e-13, abs=1e-15)


def both_ways(monkeypatch, key, probe, **settings):
    """Checks that the tracks agree, and returns the share of the pulses that were not measured one by one."""
    calls, tracks = [], []
    monkeypatch.setattr(_edges, "measure_edge", lambda *given: calls.append(len(tracks)) or measure_edge(*given))
    for fewest in (2, np.inf):
        monkeypatch.setattr(_keyphasor, "_FEWEST_WAITING", fewest)
        tracks.append(track_revolutions(key, probe, RATE_HZ, settings=KeyphasorSettings(**settings)))
    for name, array in tracks[0].arrays().items():
        np.testing.assert_allclose(array, getattr(tracks[1], name), rtol=1e-9, atol=1e-12, err_msg=name)
    return 1 - calls.count(0) / calls.count(1)


@pytest.mark.parametrize("fault", EVERY_FAULT)
def test_a_faulty_record_is_tracked_the_same_either_way(monkeypatch, fault):
    shaft, key = recording([fault], seed=7)
    both_ways(monkeypatch, key, shaft.probe())


@pytest.mark.parametrize(
    ("shape", "settings"),
    [("notch", {}), ("digital", {}), ("square", {}), ("notch", {"threshold": 0.6, "hysteresis": 0.3})],
)
def test_most_pulses_of_a_sound_record_go_as_arrays(monkeypatch, shape, settings):
    key = SHAPES[shape] + np.random.default_rng(2).normal(0, 0.003, len(SHAFT.rpm))
    assert both_ways(monkeypatch, key, SHAFT.probe(), **settings) > 0.5


def test_several_marks_a_turn_go_as_arrays_too(monkeypatch):
    key = SHAFT.wheel(4, edge=0.1) + np.random.default_rng(2).normal(0, 0.003, len(SHAFT.rpm))
    assert both_ways(monkeypatch, key, SHAFT.probe(), pulses_per_turn=4) > 0.5


def test_teeth_do_not_depend_on_how_many_hops_are_searched_at_once():
    wheel = SHAFT.wheel(20, 1) * SHAFT.rpm + np.random.default_rng(4).normal(0, 200, len(SHAFT.rpm))
    found = []
    for hops in (1, 7):
        finder = ToothFinder(RATE_HZ)
        finder.append(wheel[:-100])
        found.append(np.hstack(list(iter(partial(finder.next, final=True, hops=hops), None))))
    assert found[0].shape[1] > 35 * SHAFT.whole_turns
    np.testing.assert_array_equal(*found)


@pytest.mark.parametrize("samples_per_turn", [25, 130, 250, 490, 200_000])
def test_the_cells_give_the_plain_sum_beside_a_large_gap(samples_per_turn):
    """With pulses on whole samples at a steady speed, the transform of a turn is that of the FFT."""
    shaft = Shaft.through((0, 60), (6, 60), rate_hz=samples_per_turn)
    vibration = shaft.wave(1, 4) + shaft.wave(1j, 9) + np.random.default_rng(3).normal(0, 0.1, len(shaft.rpm))
    probe = (vibration - 1000).astype(np.float32)
    key = shaft.pulse(width=0.2, edge=max(2 / samples_per_turn, 0.001))
    track = track_revolutions(key, probe, samples_per_turn)
    first = round(track.start_s[2] * samples_per_turn)
    turn = probe[first : first + samples_per_turn + 1].astype(float)
    turn[0] = (turn[0] + turn[-1]) / 2
    spectrum = np.fft.rfft(turn[:-1]) / samples_per_turn
    np.testing.assert_allclose(track.vectors[0, :, 2], 2 * spectrum[1:4], atol=2e-6)
    assert track.mean[0, 2] == pytest.approx(spectrum[0].real, abs=2e-6)
