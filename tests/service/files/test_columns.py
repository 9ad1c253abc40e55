"""Corrections of single columns, and the preview that shows what was understood."""

import numpy as np
import openpyxl
import pytest

import rotorscope as library
from daq import FileFormatError
from daq.files import ColumnOptions, open_recording
from service.errors import InputError
from service.files import FileOptions, load_measurement
from service.files.preview import preview_file
from tests.service.bench import config_with
from tests.service.files.rotor import RATE_HZ, run_up, saved, vector, vectors_of

RPM = np.arange(900.0, 2700, 100)
Z = vector(RPM)
LAG = -np.degrees(np.angle(Z))
PAIR = {1: "speed", 2: "amplitude", 3: "phase"}


@pytest.fixture
def table(tmp_path):
    def write(header, *columns, mark=","):
        rows = [mark.join(map(str, row)) for row in zip(*columns, strict=True)]
        (path := tmp_path / "table.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
        return path

    return write


def load(path, **options):
    return load_measurement(path, FileOptions(**options))


def preview(path, rig=None, **options):
    return preview_file(path, FileOptions(**options), rig=rig, shown_as=path.name)


def understood(found):
    """For each column, its role and settings; an assumed one ends in `?`, a given one in `!`."""
    marks = {"file": "", "assumed": "?", "given": "!", "rig": "*"}
    return [
        " ".join(
            [each.role + marks[each.role_source] + " unused" * (not each.used)]
            + [s.value + marks[s.source] for name, s in each.settings.items() if name != "order" and s.value]
        )
        for each in found.columns
    ]


@pytest.mark.parametrize("mark", [",", ";", " "])
@pytest.mark.parametrize("header", ["", "Otacky{0}A{0}B", "Test 7 of 3.5.2024", "# a{0}b{0}c", "phase{0}rpm{0}amp"])
def test_any_header_or_none_is_read_once_the_roles_are_given(table, header, mark):
    found = load(table(header.format(mark), RPM, 2 * abs(Z), LAG, mark=mark), columns=PAIR)
    np.testing.assert_allclose(found.points.rpm, RPM)
    np.testing.assert_allclose(found.points.order(1), [Z])


def test_corrections_by_number_warn_when_the_header_shows_the_columns_in_another_order(table):
    def contradicted(header, columns):
        found = load(table(header, RPM, *[abs(Z), LAG] * (header.count(",") // 2)), columns=columns)
        return [each.message.split(".")[0] for each in found.warnings if each.code == "header_overridden"]

    assert contradicted("Speed,Amplitude,Phase", PAIR) == []
    assert contradicted("Speed,Phase,Amplitude", PAIR) == [
        "'Phase' says phase, but was read as amplitude",
        "'Amplitude' says amplitude, but was read as phase",
    ]
    named = {2: {"channel": "near"}, 4: {"channel": "far"}}
    assert contradicted("rpm,ch1 amp,ch1 phase,ch2 amp,ch2 phase", named) == []
    assert contradicted("rpm,far amp,far phase,near amp,near phase", named) == [
        "'far amp' says channel 'far', but was read as 'near'",
        "'near amp' says channel 'near', but was read as 'far'",
    ]


def test_a_unit_that_contradicts_a_recording_s_header_gives_a_warning(table):
    path = table("time_s,x [um],y [um],z", np.arange(100) / 1000, *np.ones((3, 100)))
    units = {"x": "mil", "y": "um", "z": "g"}
    with open_recording(path, columns={name: ColumnOptions(unit=unit) for name, unit in units.items()}) as recording:
        assert [each.message.split(".")[0] for each in recording.notes] == ["'x' says µm, but was read as mil"]


def test_a_comment_after_the_first_reading_loses_no_reading(table):
    path = table("a,b,c\n800,1,20\n# then faster", RPM, 2 * abs(Z), LAG)
    assert load(path, columns=PAIR).points.rpm.tolist() == [800, *RPM]


def test_each_channel_has_its_own_unit_measure_sense_and_quantity(table):
    path = table("n,A,B,C,D", RPM / 60, abs(Z), -LAG, abs(Z) / 2**0.5, np.radians(LAG))
    columns = {
        "n": {"role": "speed", "unit": "hz"},
        "A": {"role": "amplitude", "channel": "DE", "unit": "mil pk"},
        "B": "phase",
        "C": {"role": "amplitude", "channel": "NDE", "amplitude": "rms", "quantity": "velocity"},
        "D": {"role": "phase", "unit": "rad", "phase": "lag"},
    }
    options = {"columns": columns, "phase": "lead", "unit": "V", "quantity": "displacement"}
    found = load(path, **options)
    assert (found.units, found.warnings) == ({"DE": "mil", "NDE": "V (velocity)"}, [])
    np.testing.assert_allclose(found.points.rpm, RPM)
    np.testing.assert_allclose(found.points.order(1), [Z, Z])
    assert understood(preview(path, **options)) == [
        "speed! Hz!",
        "amplitude! DE! mil! pk! displacement!",
        "phase! DE deg? lead!",
        "amplitude! NDE! V! rms! velocity!",
        "phase! NDE rad! lag!",
    ]


def test_a_new_name_takes_the_channels_other_columns_along(table):
    header = "rpm,x phase lag,y phase lag,x amp pp,y amp pp,x 2X amp pp,x 2X phase lag,x direct"
    path = table(header, RPM, LAG, LAG + 90, 2 * abs(Z), 2 * abs(Z), abs(Z), LAG, 3 * abs(Z))
    points = load(path, columns={"x amp pp": {"channel": "DE"}}).points
    assert points.channels == ("DE", "y")
    np.testing.assert_allclose(points.order(1), [Z, -1j * Z])
    np.testing.assert_allclose([points.order(2)[0], points.direct_pp[0]], [Z / 2, 3 * abs(Z)])


def test_a_correction_against_the_header_is_used_and_said(table):
    path = table("rpm,amp (um pp),phase lag,spare amp,spare phase", RPM, abs(Z), LAG, RPM, RPM)
    found = load(path, columns={2: {"amplitude": "pk"}, 4: "ignore", 5: "ignore"})
    np.testing.assert_allclose(found.points.order(1), [Z])
    assert [each.code for each in found.warnings] == ["header_overridden"]


def test_vectors_in_one_cell_and_a_time_column_can_be_corrected(table):
    cells = [f"{2 * abs(z)}@{-lag}" for z, lag in zip(Z, LAG, strict=True)]
    path = table("q,w,e", RPM, cells, 500 * np.arange(len(RPM)))
    columns = {"q": "speed", "w": {"role": "amplitude", "phase": "lead"}, "e": {"role": "time", "unit": "ms"}}
    points = load(path, columns=columns).points
    np.testing.assert_allclose(points.order(1), [Z])
    np.testing.assert_allclose(np.diff(points.time_s), 0.5)


def test_a_workbook_without_a_header_is_previewed_and_read(tmp_path):
    book = openpyxl.Workbook()
    for row in zip(RPM, 2 * abs(Z), LAG, strict=True):
        book.active.append(row)
    book.save(path := tmp_path / "table.xlsx")
    assert preview(path).columns[0].cells[:2] == ["900", "1000"]
    np.testing.assert_allclose(load(path, columns=PAIR).points.order(1), [Z])


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({9: "phase"}, "no column '9'. In `columns`, give a number from 1 to 3"),
        ({1: {"unit": "mil"}}, "'mil' is no unit of speed"),
        ({3: {"amplitude": "pk"}}, "is read as phase, which has no amplitude"),
        ({2: {"quantity": "velocity"}}, "is in µm, which is no velocity"),
        ({2: {"unit": "mm"}, "amp (um)": {"unit": "mil"}}, "column 2 stands twice"),
        ({1: "ignore"}, "no column is a speed"),
    ],
)
def test_a_wrong_correction_is_refused_and_the_preview_keeps_its_columns(table, columns, cause):
    path = table("rpm,amp (um),phase", RPM, abs(Z), LAG)
    with pytest.raises(FileFormatError, match=cause):
        load(path, columns=columns)
    found = preview(path, columns=columns)
    assert cause in found.problem
    assert [each.header for each in found.columns] == ["rpm", "amp (um)", "phase"]


def test_the_preview_tells_stated_from_assumed_and_ignored(table):
    path = table("Speed,DE Amp (mil),DE Phase (deg lead),Oil temp", RPM, abs(Z), -LAG, RPM)
    assert understood(preview(path)) == [
        "speed rpm?",
        "amplitude DE mil pp? displacement",
        "phase DE deg lead",
        "ignore unused",
    ]


def test_a_text_without_numbers_shows_its_first_lines(table):
    found = preview(table("nothing to see", ["here"]))
    assert (found.columns, found.first_lines) == ([], ["nothing to see", "here"])


@pytest.fixture(scope="module")
def signals():
    return run_up(1.5)


def test_a_text_recording_with_odd_names_gets_its_time_keyphasor_and_units(table, signals):
    ms = 1000 * np.arange(len(signals["x"])) / RATE_HZ
    path = table("cas,u1,u2,u3", ms, signals["x"], signals["key"], signals["y"])
    columns = {
        "cas": {"role": "time", "unit": "ms"},
        "u1": {"channel": "DE", "unit": "V", "quantity": "velocity"},
        "u2": "keyphasor",
        "u3": "ignore",
    }
    found = load(path, columns=columns)
    assert found.units == {"DE": "V (velocity)"}
    np.testing.assert_allclose(found.revolutions.order(1)[0], vector(found.revolutions.rpm), rtol=0.02)
    shown = preview(path, columns=columns)
    assert (shown.rate_hz, shown.rate_source) == (pytest.approx(RATE_HZ), "file")
    assert understood(shown) == ["time! ms!", "vibration DE! V! velocity!", "keyphasor!", "ignore! unused"]
    assert [each.key for each in shown.columns] == list(columns)


def test_the_preview_proposes_a_keyphasor_that_an_import_would_ask_for(tmp_path, signals):
    path = saved(tmp_path / "run.npz", {"a": signals["x"], "b": signals["key"]})
    with pytest.raises(InputError, match="'b' may be it"):
        load(path)
    found = preview(path)
    assert (found.problem, found.options.keyphasor, understood(found)[1]) == (None, "b", "keyphasor?")
    assert min(found.columns[1].waveform.values) == -15
    assert preview(path, columns={"b": "ignore"}).options.keyphasor is None


def test_new_names_make_channels_the_rigs_probes(tmp_path, signals):
    rig = config_with().rig
    path = saved(tmp_path / "run.npz", {"ai0": signals["key"], "ai1": (signals["x"] - 300) * 7.87e-3 - 10})
    columns = {"ai0": {"channel": "keyphasor"}, "ai1": {"channel": "a_x"}}
    found = load_measurement(path, FileOptions(columns=columns), rig=rig)
    np.testing.assert_allclose(found.revolutions.order(1)[0], vector(found.revolutions.rpm), rtol=0.02)
    assert understood(preview(path, rig, columns=columns)) == ["keyphasor*", "vibration* a_x! displacement*"]


def test_the_command_line_and_python_take_the_same_corrections(rotorscope, table, tmp_path, signals):
    path = table("", RPM, abs(Z), -LAG)
    words = "--column 1 speed --column 2 amplitude unit=um amplitude=pk --column 3 role=phase phase=lead"
    by_command = rotorscope("identify", path, *words.split(), "--json").json["modes"][0]
    columns = {1: "speed", 2: {"role": "amplitude", "unit": "um pk"}, 3: {"role": "phase", "phase": "lead"}}
    in_python = library.load(path, columns=columns).identify().modes[0]
    assert [by_command["rpm"], in_python.rpm] == pytest.approx([1800, 1800], rel=1e-3)
    assert "In --column, give" in rotorscope("identify", path, *words.split(), "--column", "7", "ignore").err

    path = saved(tmp_path / "run.npz", {"a": signals["x"], "b": signals["key"]})
    (a,) = rotorscope("track", path, "--column", "b", "keyphasor", "--per-rev", "--json").json["channels"]
    np.testing.assert_allclose(vectors_of(a["points"]), vector([each["rpm"] for each in a["points"]]), rtol=0.02)


@pytest.mark.parametrize("folder", ["awkward", "tables"])
def test_the_previews_options_import_what_it_shows(outside_data, folder):
    for path in sorted((outside_data / folder).glob("*.csv")):
        found = preview(path)
        assert found.columns, path.name
        if found.problem is None:
            stored = load_measurement(path, found.options)
            assert {each.name: each.unit for each in found.channels} == stored.units, path.name
            assert found.point_count == len(stored.points)
