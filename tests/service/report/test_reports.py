import re
from html.parser import HTMLParser
from pathlib import Path

import pytest

from service.balancing.jobs import BalancingJobs
from service.balancing.requests import JobSettings
from service.report import job_report
from service.rig.weights import WeightEntry
from service.store.records import Job, Run, RunChannel
from tests.service.bench import SHORT_RAMP, client_for, config_with, open_lab, take_run
from tests.service.slow_speed import bench as slow_speed

MARKUP = "<img src=x onerror=alert(1)>"
BALDA = Path(__file__).parents[2] / "data" / "balda-rundown.csv"
CHEAP = {"sample_rate_hz": 4000, "block_s": 0.2}
ONE_PAIR = [{"name": name, "station": "A", "angle_deg": deg} for name, deg in ((MARKUP, 45), ("$\\frac$ 转", -45))]


class Page(HTMLParser):
    """The page's words, having checked that it runs nothing and fetches nothing."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.ids, self.pieces = [], [], []
        self.feed(html)
        self.text = " ".join(" ".join(self.pieces).split())
        assert not {"script", "img", "image", "iframe", "object"} & set(self.tags)
        assert not re.search(r"https?:|@import", html)
        assert len(self.ids) == len(set(self.ids))
        assert set(re.findall(r'(?:url\(|href=")#([^")]+)', html)) <= set(self.ids)
        assert not re.search(r"\b(nan|inf)\b", self.text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.ids += [value for key, value in attributes if key == "id"]

    def handle_data(self, data):
        self.pieces.append(data)


def run_page(client, run_id):
    answer = client.get(f"/runs/{run_id}/report")
    assert answer.headers["content-type"] == "text/html; charset=utf-8"
    return Page(answer.text)


def upload(client, table, **fields):
    return client.post("/imports", files={"file": ("table.csv", table)}, data=fields).json()["id"]


def test_a_balancing_job_short_of_the_operating_range_in_the_labs_conventions(tmp_path):
    conventions = {"phase": "lead", "weight_angles": "with_rotation"}
    with open_lab(tmp_path, config_with(conventions=conventions, probes=ONE_PAIR, simulator=CHEAP)) as lab:
        jobs = BalancingJobs(lab)
        job = jobs.create(JobSettings(name=MARKUP, planes=["A"], profile=SHORT_RAMP))
        new = Page(job_report(lab, job.id)).text
        assert "Not finished" in new
        while not job.rounds:
            if (job.next_step.action, job.next_step.purpose) == ("mount", "correction"):
                advised = Page(job_report(lab, job.id)).text
            job = {"mount": jobs.mount, "run": jobs.run, "wait": jobs.wait}[job.next_step.action](job.id)
        page, truth = Page(job_report(lab, job.id)), lab.devices.simulator.truth

    assert all(words in advised for words in ("Not finished", "To mount next, for the correction", "Predicted"))
    assert (job.status, job.verdict.balanced, job.verdict.only_where_measured) == ("done", False, True)
    assert job.verdict.covered_rpm == pytest.approx((1200, 2400), rel=0.04)
    assert [each.code for each in job.warnings].count("operating_range_not_covered") == 1
    assert "Not shown to be balanced in the operating range" in page.pieces
    assert all("The rotor works from 2700 to 3300 rpm, but" in text for text in (new, advised, page.text))
    assert (MARKUP in page.pieces, "Lead, °" in page.pieces, "Lag, °" in page.pieces) == (True, True, False)
    for weight in job.weights:
        assert f"A {weight.hole} {weight.mass_g:g} g {(weight.hole - 1) * 22.5:g}°" in page.text
        assert f", hole {weight.hole}" in page.pieces
    criticals_rpm = [float(each) for each in re.findall(r"(\d{4}\.\d+) ± ", page.text)]
    assert criticals_rpm == pytest.approx([mode.rpm for mode in truth.modes[:2]], rel=0.002)
    before, after = re.findall(r"Peak 1X \w+ ([\d.]+) µm pp", page.text)
    assert (float(before), float(after)) == pytest.approx((job.peak_before_pp, job.peak_after_pp), rel=0.005)
    assert all(words in page.text for words in ("Speeds to avoid", "Lowest safety factor", "No sign of"))


def test_a_tripped_run_shows_its_cause_its_weights_and_its_finding(tmp_path):
    low = {"alert_um_pp": 100, "trip_um_pp": 100, "trip_delay_s": 0}
    config = config_with(probes=ONE_PAIR, protection=low, simulator=CHEAP | {"faults": {"high_runout": {}}})
    with open_lab(tmp_path, config) as lab, client_for(lab) as client:
        lab.weights.set([WeightEntry(plane="B", angle_deg=100, mass_g=-0.2)], "test")
        run = take_run(lab, name="=1+1", notes=MARKUP)
        page = run_page(client, run.id)
    assert {"Tripped", "=1+1", MARKUP, "Bow or high runout"} <= set(page.pieces)
    assert all(words in page.text for words in (run.reason, "-0.2 g (material removed) 100°", "1X on "))


def test_a_slow_speed_job_shows_its_sweeps_and_the_weights_to_mount(tmp_path):
    with open_lab(tmp_path, slow_speed.quick_config()) as lab, client_for(lab) as client:
        job = slow_speed.play(client, slow_speed.create(client, modes=slow_speed.typed_modes()), until="correction")
        text = Page(client.get(f"/jobs/{job['id']}/report").text).text
    assert all(words in text for words in ("Not finished", "To mount next", "1 1134 ", "Pump phase", "Trial, run 2"))
    assert job["weights"]
    for weight in job["weights"]:
        assert f"{weight['plane']} {weight['hole']} {weight['mass_g']:g} g {weight['angle_deg']:g}°" in text


def test_an_import_shows_the_operators_own_fit(client):
    run_id = upload(client, BALDA.read_bytes())
    client.post(f"/runs/{run_id}/identifications", json={"modes_rpm": [680], "range_rpm": [500, 850]})
    text = run_page(client, run_id).text
    assert all(words in text for words in ("Imported from a file", "no X-Y pair", "Slow roll is not subtracted"))
    assert re.findall(r"Q Correction angle, ° (68\d)", text)
    assert " to 8" in text.partition("Modal fit from")[2][:12]


def test_amplitudes_alone_get_no_phase_plot_and_any_unit_stays_text(client):
    rows = (f"{rpm},{rpm**2 / abs(1800**2 - rpm**2 + 144j * rpm)}" for rpm in range(1000, 2600, 50))
    page = run_page(client, upload(client, "\n".join(["rpm,amplitude_pp", *rows]), unit="$\\x$<img>"))
    assert ("1X, $\\x$<img> pp" in page.pieces, "Lag, °" in page.pieces) == (True, False)
    assert all(words in page.text for words in ("amplitudes only", "Jeffcott fit", "findings need phase"))


def test_a_run_with_no_points_and_records_that_have_no_report(lab, client):
    empty = Run(
        rig="other",
        kind="ramp",
        status="failed",
        reason="No drive.",
        orders=[1],
        channels=[RunChannel(name="x", unit="µm")],
        profile=SHORT_RAMP,
    )
    run_id = lab.store.runs.add(empty).id
    page = run_page(client, run_id)
    assert all(words in page.text for words in ("Failed No drive.", "No points"))
    assert "svg" not in page.tags
    saved = client.get(f"/runs/{run_id}/report?download=true")
    assert saved.headers["content-disposition"] == f'attachment; filename="run-{run_id}-report.html"'
    other_id = lab.store.jobs.add(Job(rig=lab.rig.name, kind="unknown", state={})).id
    for path in ("/runs/99/report", "/jobs/99/report", f"/jobs/{other_id}/report"):
        assert client.get(path).status_code == 404
