"""The webhook, against a receiver that each test starts on loopback."""

import hashlib
import hmac
import io
import json
import logging
import threading
import zipfile
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from service.config.webhook import WebhookSettings
from service.errors import InputError
from service.store.records import Event
from service.webhook import MOST_WAITING, Webhook
from tests.service.bench import SHORT_RAMP, begin_run, client_for, config_with, eventually, open_lab, take_run

KEY, SECRET = "T0kenInPath", "s1gningSecret"
RAMP = SHORT_RAMP | {"slow_roll": False}
TRIPPING = {"alert_um_pp": 40, "alert_delay_s": 0, "trip_um_pp": 80, "trip_delay_s": 0}


class Receiver(ThreadingHTTPServer):
    """It gives the `answers` in turn, and then 204. An answer is a status, "hang", "trickle" or "drop"."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/hook/{KEY}"
        self.answers, self.requests, self.released = [], [], threading.Event()

    @property
    def messages(self):
        return [json.loads(body) for _, body in self.requests]


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        answer = server.answers.pop(0) if server.answers else 204
        server.requests.append((self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
        with suppress(OSError):
            if answer == "trickle":
                self.wfile.write(b"HTTP/1.1 200 OK\r\nX: ")
                while not server.released.wait(0.02):
                    self.wfile.write(b"x")
            elif answer != "drop":
                if answer == "hang":
                    server.released.wait()
                self.send_response(204 if answer == "hang" else answer)
                self.send_header("Location", server.url)
                self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def receiver(monkeypatch):
    monkeypatch.setattr("service.webhook.RETRY_AFTER_S", (0, 0, 0))
    with Receiver() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.released.set()
        server.shutdown()


def rig_with(receiver, protection=None, **settings):
    webhook = {"url": receiver.url, "secret": SECRET, "timeout_s": 60} | settings
    probes = [{"name": "x", "angle_deg": 45}]
    return config_with(
        webhook=webhook, probes=probes, shaft=None, protection=protection or {}, simulator={"sample_rate_hz": 4000}
    )


def started(receiver, reports, **settings):
    webhook = Webhook(WebhookSettings(url=receiver.url, **{"timeout_s": 60} | settings), "R", lambda _: None)
    webhook.start(reports.append)
    return closing(webhook)


def event(kind, message=""):
    return Event(rig="R", kind=kind, message=message)


def test_a_hanging_receiver_delays_no_trip_and_gets_everything_later_and_nothing_shows_it(receiver, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    receiver.answers = ["hang", "drop", 500]
    with open_lab(tmp_path, rig_with(receiver, TRIPPING)) as lab, client_for(lab) as client:
        assert take_run(lab, RAMP).status == "tripped"
        eventually(lambda: receiver.requests)
        assert (len(receiver.requests), lab.webhook.backlog) == (1, 2)
        receiver.released.set()
        eventually(lambda: lab.webhook.counts["sent"] == 3)
        paths = ("/rig", "/rig/config", "/events", "/runs/1", "http://127.0.0.1/metrics")
        shown = {path: client.get(path).raise_for_status().content for path in paths}
        with zipfile.ZipFile(io.BytesIO(client.get("/runs/1/archive").content)) as archive:
            shown |= {name: archive.read(name) for name in archive.namelist()}
        shown["config"] = repr(lab.config).encode()

    kinds = [(each["event"], each["kind"], each["run_id"]) for each in receiver.messages]
    assert kinds == [("alert", "alert", 1), *[("trip", "tripped", 1)] * 3, ("run_end", "tripped", 1)]
    assert len({each["id"] for each in receiver.messages}) == 3
    for headers, body in receiver.requests:
        assert headers["X-Rotorscope-Signature"] == "sha256=" + hmac.digest(SECRET.encode(), body, hashlib.sha256).hex()
    assert b"cannot deliver" in shown["/events"]
    assert b"delivers again" in shown["/events"]
    assert b'rotorscope_webhook_messages_total{result="sent"} 3.0' in shown["http://127.0.0.1/metrics"]
    shown |= {"log": caplog.text.encode()} | {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    hidden = (KEY, SECRET, f"port={receiver.server_port}", f":{receiver.server_port}/")
    assert [place for place, content in shown.items() if any(each.encode() in content for each in hidden)] == []


def test_the_end_of_a_run_that_closing_interrupts_is_still_sent(receiver, tmp_path):
    with open_lab(tmp_path, rig_with(receiver, TRIPPING | {"alert_um_pp": 1}, events=["run_end"])) as lab:
        begin_run(lab, {"kind": "hold", "rpm": 600, "duration_s": 3600})
        eventually(lambda: lab.engine.snapshot.alarms)
    assert [(each["event"], each["kind"]) for each in receiver.messages] == [("run_end", "interrupted")]


@pytest.mark.parametrize(
    ("answer", "attempts", "words"),
    [("trickle", 4, "did not answer"), (503, 4, "503"), (404, 1, "404"), (302, 1, "302")],
)
def test_a_message_is_given_up_and_the_log_says_so_once(receiver, answer, attempts, words):
    receiver.answers, reports = [answer] * 9, []
    with started(receiver, reports, timeout_s=0.2 if answer == "trickle" else 60) as webhook:
        webhook.logged(event("alert"))
        eventually(lambda: webhook.counts["failed"])
    assert (len(reports), words in reports[0], webhook.counts["sent"]) == (1, True, 0)
    assert len(receiver.requests) == attempts or (answer == "trickle" and len(receiver.requests) < attempts)


def test_a_full_queue_drops_old_alerts_and_keeps_the_trip_and_closing_does_not_hang(receiver, monkeypatch):
    monkeypatch.setattr("service.webhook._CLOSING_S", 0.1)
    receiver.answers, reports = ["hang"], []
    with started(receiver, reports) as webhook:
        webhook.logged(event("alert"))
        eventually(lambda: receiver.requests)
        for each in (event("tripped"), event("weights"), *(event("alert", str(n)) for n in range(MOST_WAITING + 5))):
            webhook.logged(each)
        assert (webhook.backlog, webhook.counts["dropped"]) == (MOST_WAITING, 6)
        assert [each["message"] for each in webhook._waiting][:2] == ["", "6"]
    eventually(lambda: reports and f"Lost: {MOST_WAITING}." in reports[-1])


@pytest.mark.parametrize(
    "table",
    [{"url": f"ftp://{KEY}"}, {"url": f"http://h:{KEY}/"}, {"url": f"http://h/{KEY} "}, {"ulr": KEY}, f"http://{KEY}"],
)
def test_a_wrong_setting_is_refused_without_repeating_it(table):
    with pytest.raises(InputError, match="webhook") as refusal:
        config_with(webhook=table)
    assert KEY not in str(refusal.value)
