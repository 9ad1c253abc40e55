"""Worksheets over REST, against published cases, measured recordings and closed forms."""

import cmath
import itertools
import json
import math
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from service.balancing.case import Case, solve_case
from service.balancing.case_files import CaseFiles
from service.balancing.case_solving import solve_case_with_files
from tests.service.balancing.bench import quick_config
from tests.service.balancing.recorded import EFFECTS, imported, recording
from tests.service.bench import client_for, config_with, open_lab

CASES = Path(__file__).parents[2] / "data" / "balancing"
SHARED = Path(__file__).parents[4] / "shared" / "data"
PUBLISHED = {
    "bruel-kjaer-two-plane": [(1.956, 237.4), (1.073, 121.1)],
    "feese-trial-left-on": [(15.33, 2.9), (6.62, 112.9)],
    "darlow-dependent-planes": [(0.875, 99), (4.78, 98), (5.14, 271)],
    "goodman": [(17 / 21, 0), (31 / 21, 0)],
}
OTHER_WAY = {"phase": "lead", "weight_angles": "with_rotation"}
needs_recordings = pytest.mark.skipif(not SHARED.exists(), reason="Their licences keep them out of the repository.")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with open_lab(tmp_path_factory.mktemp("sheets"), quick_config()) as lab, client_for(lab) as opened:
        yield opened


@pytest.fixture(scope="module")
def other_lab(tmp_path_factory):
    """It counts phase as lead and weights with rotation, and its rotor turns clockwise."""
    config = config_with(conventions=OTHER_WAY, rotation="cw")
    with open_lab(tmp_path_factory.mktemp("other"), config) as lab, client_for(lab) as opened:
        yield opened


def polar(text):
    """As the publications compute: the angle is the argument, whichever way it counts."""
    size, degrees = map(float, text.split("@"))
    return cmath.rect(size, math.radians(degrees))


def vector(found, size="amplitude", angle="phase_lag_deg"):
    return cmath.rect(found[size], math.radians(found[angle]))


def weight(plane, mass_g, angle_deg):
    return {"plane": plane, "mass_g": mass_g, "angle_deg": angle_deg}


def case_of(name):
    return json.loads((CASES / f"{name}.json").read_bytes())


def entries_of(case, angle_sign=1):
    def weights(run):
        typed = {plane: [*map(float, text.split("@"))] for plane, text in run["weights"].items()}
        return [weight(plane, mass_g, angle_sign * angle % 360) for plane, (mass_g, angle) in typed.items()]

    return {
        "runs": [{"readings": run["readings"], "weights": weights(run)} for run in case["runs"]],
        "influence": dict(zip(case["planes"], zip(*case.get("influence", []), strict=True), strict=False)),
        "method": case.get("method", "auto"),
    }


def solved(client, entries, number=None):
    path = f"balancing/worksheets/{number}" if number else "balancing/worksheets"
    answer = client.request("PUT" if number else "POST", path, json=entries)
    assert answer.is_success, answer.text
    return answer.json()


@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.parametrize("mirrored", [False, True], ids=["lag", "lead"])
def test_the_published_cases_give_their_weights_in_either_convention(client, other_lab, name, mirrored):
    case = case_of(name)
    (found,) = solved(other_lab if mirrored else client, entries_of(case, -1 if mirrored else 1))["rounds"]
    weights = [vector(each, "mass", "shown_angle_deg") for each in found["corrections"]]
    assert weights == pytest.approx([cmath.rect(mass, math.radians(deg)) for mass, deg in PUBLISHED[name]], rel=0.01)
    command_line = solve_case(Case(**case, conventions=OTHER_WAY if mirrored else {}))
    assert [each["angle_deg"] for each in found["corrections"]] == pytest.approx(
        [each.angle_deg for each in command_line.corrections]
    )
    for point, other in zip(found["vectors"]["points"], command_line.vectors.points, strict=True):
        assert [*map(vector, point["coefficients"])] == pytest.approx([vector(dict(e)) for e in other.coefficients])
        before = vector(point["readings"][0])
        effect = np.dot(
            [*map(vector, point["coefficients"])], [vector(e, "mass", "angle_deg") for e in found["corrections"]]
        )
        assert vector(point["predicted"]) == pytest.approx(before + effect, abs=1e-6)


def test_min_max_leaves_the_published_residual(client):
    (found,) = solved(client, entries_of(case_of("foiles-min-max")))["rounds"]
    assert found["predicted"]["amplitude"] == pytest.approx(69.94, abs=0.01)


def test_the_effect_of_a_trial_counts_from_the_trial_that_was_left_on(client):
    case = case_of("feese-trial-left-on")
    vectors = solved(client, entries_of(case))["rounds"][0]["vectors"]
    assert [(run["label"], run["effect_from"]) for run in vectors["runs"]] == [
        ("Baseline", None),
        ("Trial A", 0),
        ("Trial B", 1),
    ]
    effects = np.diff([[*map(polar, run["readings"])] for run in case["runs"]], axis=0).T
    for point, expected in zip(vectors["points"], effects, strict=True):
        assert [*map(vector, point["effects"][1:])] == pytest.approx(expected)
        assert [*map(vector, point["coefficients"])] == pytest.approx(expected / [polar("11.1@35"), polar("3.7@135")])


@pytest.mark.parametrize("mirrored", [False, True], ids=["lag", "lead"])
def test_the_report_draws_and_lists_the_vectors_as_the_lab_counts(client, other_lab, mirrored):
    """Lag against an anticlockwise rotor and lead with a clockwise one both count clockwise on the page."""
    lab = other_lab if mirrored else client
    entries = entries_of(case_of("bruel-kjaer-two-plane")) | {"this_rig": True, "unit": "mil pp"}
    page = lab.get(f"jobs/{solved(lab, entries)['id']}/report").text
    diagram = ElementTree.fromstring(re.search(r'<svg class="vectors".*?</svg>', page, re.DOTALL)[0])
    lines = {each.findtext("title"): each.find("line") for each in diagram.iter("g") if each.find("title") is not None}
    scale = max(float(each.text) for each in diagram.findall("text") if "°" not in each.text) / 100

    def drawn(name):
        x1, y1, x2, y2 = (float(lines[name].get(key)) for key in ("x1", "y1", "x2", "y2"))
        return scale * complex(y1 - y2, x2 - x1)

    assert drawn("Baseline") == pytest.approx(polar("170@112"), rel=0.005)
    assert drawn("Effect of Trial A") == pytest.approx(polar("235@94") - polar("170@112"), rel=0.01)
    assert "78.4 ∠ 58°" in page  # (235@94 − 170@112) / 1.15
    in_um = lab.get(f"jobs/{solved(lab, entries)['id']}/report?unit=um").text
    assert "4318 ∠ 112°" in in_um


def test_the_report_of_another_rotor_has_its_disc_its_names_and_tags_that_stand_apart(other_lab):
    plane, probe = "Hub of 20 µm.", "Tip at 50 µm. Left"
    runs = [
        {"readings": ["100@90", "50@0"]},
        {"readings": ["103@90", "50@0"], "weights": [weight(plane, 0.05, 0)]},
        {"readings": ["100@90", "53@0"], "weights": [weight("B", 0.06, 0)]},
    ]
    sheet = solved(other_lab, {"runs": runs, "phase": "lag", "channels": [probe, "far"]})
    page = other_lab.get(f"jobs/{sheet['id']}/report?unit=mil").text

    assert (plane in page, probe in page, "0.79 mil" in page, "2.0 mil" in page) == (True, True, False, False)
    disc = ElementTree.fromstring(re.findall(r'<svg class="disc".*?</svg>', page, re.DOTALL)[1])
    texts = {each.text: each for each in disc.iter("text")}
    # The rig turns clockwise, but this rotor is drawn anticlockwise. So 90° with rotation is on the left.
    assert (float(texts["90°"].get("x")) < 0, float(disc.find("circle[@class='load']").get("cy"))) == (True, 80)
    assert "1.667 g" in texts
    tags = re.findall(r'class="tag" x="(.*?)" y="(.*?)"', page)[:3]
    places = [complex(float(x), float(y)) for x, y in tags]
    assert min(abs(one - other) for one, other in itertools.combinations(places, 2)) >= 11


def test_a_run_keeps_its_weights_angle_after_the_holes_were_renumbered(tmp_path):
    with open_lab(tmp_path, quick_config()) as lab, client_for(lab) as client:
        ids = [imported(client, "run.csv", each) for each in (recording(), recording((1, 90)))]
        lab.store.runs.update(ids[1], weights=[weight("A", 1, 90) | {"hole": 2}])  # Then one of four holes.

        sheet = solved(client, {"this_rig": True, "runs": [{"run_id": each} for each in ids]})

    (correction,) = sheet["rounds"][0]["corrections"]
    assert (correction["mass"], correction["angle_deg"]) == pytest.approx((3, 70), rel=0.01)
    assert sheet["step"]["take_off"] == [weight("A", 1, 90) | {"hole": None}]


def test_two_recordings_give_the_weight_and_a_third_gives_the_trim(client):
    contents = [recording(), recording((1, 90)), recording((2.5, 70))]
    first, trial, check = (imported(client, f"{number}.csv", each) for number, each in enumerate(contents))
    runs = [{"run_id": first}, {"run_id": trial, "weights": [weight("A", 1, 90) | {"hole": 5}]}]
    sheet = solved(client, {"runs": runs})

    step, (found,) = sheet["step"], sheet["rounds"]
    assert step["take_off"] == [weight("A", 1, 90) | {"hole": None}]
    assert [(each["hole"], vector(each, "mass_g", "angle_deg")) for each in step["put_on"]] == [
        (None, pytest.approx(polar("3@70"), rel=0.005))
    ]
    for point in found["vectors"]["points"]:
        size_pp, lag_deg = EFFECTS[point["channel"]]
        assert vector(point["coefficients"][0]) == pytest.approx(polar(f"{size_pp}@{lag_deg}"), rel=0.01)
        assert (point["unit"], point["measure"], point["compensated"]) == ("µm", "pp", False)
    advice = client.post("balancing/recommendations", json={"baseline": first, "trials": runs[1:]}).json()
    assert (advice["corrections"], advice["vectors"]) == (found["corrections"], found["vectors"])

    runs.append({"run_id": check, "weights": [weight("A", 2.5, 70)], "verification": True})
    sheet = solved(client, {"runs": runs}, sheet["id"])
    near = sheet["rounds"][0]["vectors"]["points"][0]
    assert [vector(near["predicted"]), vector(near["measured"])] == pytest.approx([polar("10@290")] * 2, rel=0.02)
    assert sheet["after"]["amplitude"] == pytest.approx(10, rel=0.01)
    assert vector(sheet["step"]["put_on"][0], "mass_g", "angle_deg") == pytest.approx(polar("0.5@70"), rel=0.02)
    assert [each["leave_on"] for each in (step, sheet["step"])] == [[], [weight("A", 2.5, 70) | {"hole": None}]]
    page = client.get(f"jobs/{sheet['id']}/report").text
    assert ("vector diagram" in page, 'class="plot"' in page, "hole" in page.split("<main>")[1]) == (True, False, False)

    assert client.delete(f"runs/{check}").status_code == 409
    solved(client, {"runs": runs[:2]}, sheet["id"])
    assert client.delete(f"runs/{check}").status_code == 204


@needs_recordings
def test_the_recordings_of_a_real_rotor_give_its_known_readings_and_weight(client):
    files = [SHARED / "lab-rig" / f"steady-{name}.npz" for name in ("baseline", "trial")]
    first, trial = (imported(client, each.name, each.read_bytes()) for each in files)
    runs = [{"run_id": first}, {"run_id": trial, "weights": [weight("A", 3.38, 0)]}]
    (found,) = solved(client, {"runs": runs})["rounds"]
    assert vector(found["corrections"][0], "mass", "angle_deg") == pytest.approx(polar("13.5@317.6"), rel=0.02)
    readings = [vector(each) for point in found["vectors"]["points"] for each in point["readings"]]
    known = ["8.349@208.0", "7.047@196.3", "5.640@193.7", "4.565@182.2"]
    assert readings == pytest.approx([*map(polar, known)], rel=0.01)


@needs_recordings
def test_the_noisy_recordings_of_a_prism_give_its_known_weight(client):
    files = [SHARED / "recordings" / f"prism-steady-{name}.csv" for name in ("baseline", "trial")]
    first, trial = (imported(client, e.name, e.read_bytes(), keyphasor="ir_meas", rate_hz=952) for e in files)
    sheet = solved(client, {"runs": [{"run_id": first}, {"run_id": trial, "weights": [weight("A", 0.06, 0)]}]})
    assert vector(sheet["step"]["put_on"][0], "mass_g", "angle_deg") == pytest.approx(polar("0.072@357"), rel=0.02)
    assert vector(sheet["rounds"][0]["vectors"]["points"][0]["readings"][0]) == pytest.approx(polar("352@37"), rel=0.02)
    assert "keyphasor_coarse" in [each["code"] for each in sheet["warnings"]]


@pytest.mark.parametrize("source", ["trial", "coefficients"])
def test_a_typed_trim_cancels_what_the_verification_read(client, source):
    """The weight was to cancel 40@0 exactly, but leaves 8@90. 1 g at 0° does 20@0."""
    runs = [{"readings": ["40@0"]}, {"readings": ["60@0"], "weights": [weight("A", 1, 0)]}][: 1 + (source == "trial")]
    runs.append({"readings": ["8@90"], "weights": [weight("A", 2, 180)], "verification": True})
    sheet = solved(client, {"runs": runs, "influence": {} if source == "trial" else {"A": ["20@0"]}})
    correction, trim = sheet["rounds"]
    assert (correction["predicted"]["amplitude"], correction["measured"]["amplitude"]) == pytest.approx((0, 8))
    effect = vector(trim["vectors"]["points"][0]["coefficients"][0])
    assert effect == pytest.approx(20, rel=0.15)
    assert effect * vector(trim["corrections"][0], "mass", "angle_deg") == pytest.approx(polar("8@270"))
    assert "not_as_predicted" in [each["code"] for each in sheet["warnings"]]


def test_amplitudes_alone_give_the_weight_and_its_trim(client):
    def run(mass_g, angle_deg, **more):
        size = abs(10 * (polar("2@130") + polar(f"{mass_g}@{angle_deg}")))
        return {"readings": [f"{size:.6f}"], "weights": [weight("A", mass_g, angle_deg)], **more}

    runs = [run(0, 0), run(1, 0), run(1, 120), run(1, 240), run(1.5, 310, verification=True)]
    sheet = solved(client, {"runs": runs})
    weights = [vector(each["corrections"][0], "mass", "angle_deg") for each in sheet["rounds"]]
    assert weights == pytest.approx([polar("2@310"), polar("0.5@310")], rel=1e-3)
    assert "vector diagram" not in client.get(f"jobs/{sheet['id']}/report").text


def test_this_rigs_rotor_gets_holes_within_the_limit_as_on_the_command_line(client, tmp_path):
    case, runs_before = case_of("bruel-kjaer-two-plane"), client.get("runs").json()["total"]
    holes = {}
    for most in (None, 1):
        step = solved(client, entries_of(case) | {"this_rig": True, "max_weights": most})["step"]
        holes[most] = sorted(each["plane"] for each in step["put_on"] if each["hole"])
        mount = solve_case_with_files(Case(**case, max_weights=most), CaseFiles(tmp_path), quick_config().rig).mount
        assert step["put_on"] == [each.model_dump() for each in mount.put_on]
    assert holes[1] == ["A", "B"]
    assert len(holes[None]) > 2
    assert (client.get("rig/weights").json()["weights"], client.get("runs").json()["total"]) == ([], runs_before)


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        ([{"readings": ["5@0"]}], "Add a trial run"),
        ([{"readings": ["5@0"]}, {"readings": ["5@0"], "weights": [weight("A", 1, 0)]}], "No weight has any effect"),
        ([{"readings": ["5@0"]}, {"readings": ["7"], "weights": [weight("A", 1, 0)]}], "Run 2 has no phase"),
        ([{"readings": ["5@0"]}, {"readings": ["7@0", "1@0"]}], "Run 2 has 2 readings"),
    ],
)
def test_entries_that_give_no_advice_are_kept_with_the_reason(client, runs, words):
    number = solved(client, {"runs": runs})["id"]
    sheet = client.get(f"balancing/worksheets/{number}").json()
    assert words in sheet["problem"]
    assert (sheet["step"], [run["readings"] for run in sheet["entries"]["runs"]]) == (
        None,
        [r["readings"] for r in runs],
    )
    assert words in client.get(f"jobs/{number}/report").text


def test_a_rotor_that_reads_nothing_only_loses_its_trial_weight(client):
    runs = [{"readings": ["0@0"]}, {"readings": ["7@30"], "weights": [weight("A", 1, 0)]}]
    step = solved(client, {"runs": runs})["step"]
    assert (len(step["take_off"]), step["put_on"]) == (1, [])


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ([{"plane": "A", "mass_g": 1, "hole": 3}], "do not have this rig's holes"),
        ([weight(f"P{number}", 1, 0) for number in range(33)], "32 planes"),
    ],
)
def test_weights_that_cannot_be_placed_are_refused(client, weights, words):
    runs = [{"readings": ["5@0"]}, {"readings": ["7@30"], "weights": weights}]
    answer = client.post("balancing/worksheets", json={"runs": runs})
    assert (answer.status_code, words in answer.json()["detail"]) == (422, True)


def test_a_worksheet_moves_to_another_lab_in_its_archive(client, other_lab):
    ids = [imported(client, "run.csv", each) for each in (recording(), recording((1, 0)))]
    sheet = solved(client, {"runs": [{"run_id": ids[0]}, {"run_id": ids[1], "weights": [weight("A", 1, 0)]}]})
    arrived = other_lab.post("archives", files={"file": client.get(f"jobs/{sheet['id']}/archive").content}).json()
    copy = other_lab.get(f"balancing/worksheets/{arrived['job']['id']}").json()
    assert copy["rounds"] == sheet["rounds"]
    assert [run["run_id"] for run in copy["entries"]["runs"]] == [run["id"] for run in arrived["runs"]]
    assert f"part of worksheet {sheet['id']}" in client.delete(f"runs/{ids[0]}").json()["detail"]
    assert other_lab.delete(f"balancing/worksheets/{copy['id']}").status_code == 204
    assert other_lab.get("runs").json()["total"] == 2
