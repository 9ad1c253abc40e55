"""The quick way of reading must agree with the careful one, and the seams between batches must not show."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq import FileFormatError
from daq.files import open_recording
from daq.files.text.clean_rows import clean_rows
from daq.files.text.numbers import number
from daq.files.text.rows import split_rows
from tests.daq.files.samples import codes, read_all

ROWS = 150_000
SAMPLES = np.random.default_rng(0).integers(-9999, 9999, ROWS) / 1000


@settings(max_examples=600, derandomize=True, deadline=None)
@given(
    st.lists(
        st.lists(st.text("0112.,e+- ", max_size=4) | st.just("17"), min_size=1, max_size=3), min_size=1, max_size=2
    ),
    st.sampled_from(",;\t "),
    st.sampled_from(["point", "comma"]),
)
def test_whatever_is_read_quickly_is_what_the_cells_say(rows, delimiter, decimal):
    lines = [delimiter.join(row) + "\n" for row in rows]
    if (values := clean_rows("".join(lines), delimiter, decimal)) is not None:
        assert values.tolist() == [
            [number(cell, decimal) for cell in row.cells] for row in split_rows(lines, delimiter)
        ]


@pytest.mark.parametrize("form", ["%r", "%+.6E", "%14.5f", "%g"])
@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ","), ("\t", ","), (" ", ".")])
def test_the_usual_exports_are_read_quickly_and_to_the_last_bit(form, delimiter, mark):
    values = (np.random.default_rng(1).normal(size=(40, 3)) * [1e-7, 1, 1e5]).tolist()
    text = "".join(delimiter.join((form % each).replace(".", mark) for each in row) + "\n" for row in values)
    expected = [[float(form % each) for each in row] for row in values]
    assert clean_rows(text, delimiter, "point" if mark == "." else "comma").tolist() == expected


@pytest.mark.parametrize(
    "text", ["1,2\n3\n4,5,6\n", "1,2.3.4\n", "1,2-3\n", "1,+-3\n", "1,true\n", "1,[2]\n", "1,1e999\n"]
)
def test_rows_that_are_not_clean_are_left_to_the_careful_reader(text):
    assert clean_rows(text, ",", "point") is None


@pytest.fixture(scope="module")
def lines():
    return ["time_s,x\n", *(f"{i / 1000:.3f},{x:.3f}\n" for i, x in enumerate(SAMPLES.tolist()))]


def saved(tmp_path, lines):
    (tmp_path / "long.csv").write_text("".join(lines))
    return tmp_path / "long.csv"


def test_gaps_and_an_odd_row_far_down_are_found(tmp_path, lines):
    odd = [*lines[:65_537], *lines[65_547:100_001], '100.000,"n/a"\n', *lines[100_002:]]
    with open_recording(saved(tmp_path, odd)) as recording:
        blocks = list(recording.blocks(ROWS))
    assert (recording.info.sample_rate_hz, codes(recording)) == (1000, {"missing_samples"})
    assert [(each.first_sample, each.end_sample) for each in blocks] == [
        (0, 65_536),
        (65_546, 100_000),
        (100_001, ROWS),
    ]
    for each in blocks:
        np.testing.assert_array_equal(each.samples[0], SAMPLES[each.first_sample : each.end_sample])


@pytest.mark.parametrize(
    ("row", "message"), [("139.999,1.2.3\n", "line 140001, column 'x'"), ("139.5,1\n", r"139\.5.* at sample 14000[01]")]
)
def test_a_fault_far_down_is_named_by_its_place(tmp_path, lines, row, message):
    with pytest.raises(FileFormatError, match=message):
        open_recording(saved(tmp_path, [*lines[:140_000], row, *lines[140_001:]]))


def test_midnight_is_passed_in_any_batch(tmp_path):
    seconds = (86_380 + np.arange(9000) / 100) % 86_400
    rows = [f"{s // 3600:02.0f}:{s // 60 % 60:02.0f}:{s % 60:05.2f},1{' ' * 80}\n" for s in seconds.tolist()]
    recording, samples = read_all(saved(tmp_path, ["time,x\n", *rows]))
    assert (recording.info.sample_rate_hz, samples.shape) == (100, (1, 9000))


def test_memory_does_not_grow_with_the_time_column(tmp_path, monkeypatch):
    monkeypatch.setattr("daq.files.readers.spool._IN_MEMORY_BYTES", 1)
    monkeypatch.setattr("daq.files.readers.spool._BATCH_CHARACTERS", 2**12)
    monkeypatch.setattr("daq.files.recordings.timebase._WINDOW", 2**10)
    peaks = []
    for count in (30_000, 150_000):
        path = saved(tmp_path, ["time_ms,x\n", *(f"{i},1\n" for i in range(count))])
        tracemalloc.start()
        open_recording(path).close()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
