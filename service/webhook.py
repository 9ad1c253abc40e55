"""Sends alerts, trips and run ends to the lab's own receiver, from a thread that nothing else waits for.

No text of an exception is passed on, because it may hold the address.
"""

import asyncio
import hashlib
import hmac
import json
import logging
import ssl
import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import TYPE_CHECKING, Any

from service.access.addresses import is_loopback
from service.config.webhook import WebhookEvent, WebhookSettings
from service.store.changes import Ended
from service.store.records import ALERT_EVENTS, TRIP_EVENTS, Event, Run

if TYPE_CHECKING:
    import httpx2

MOST_WAITING = 100
RETRY_AFTER_S = (1.0, 5.0, 30.0)
_THREAD = "webhook"
_CLOSING_S = 3.0
_POLL_S = 0.05
_TRY_AGAIN = (408, 425, 429)
_CLIENT_LOGGERS = ("httpx2", *(f"httpcore2.{part}" for part in ("connection", "http11", "proxy", "socks")))
_EVENTS: dict[str, WebhookEvent] = {
    **dict.fromkeys(ALERT_EVENTS, "alert"),
    **dict.fromkeys(TRIP_EVENTS, "trip"),
    "interrupted": "run_end",
}
Message = dict[str, Any]


class Webhook:
    """Messages go out in order, and wait only in memory.

    Attributes:
        counts: Of the messages that were `sent`, that `failed` at every attempt, or were `dropped` from a full queue.
        problem: Why the last attempt failed; None if it did not.
    """

    def __init__(self, settings: WebhookSettings, rig: str, wait_until_stored: Callable[[float], object]) -> None:
        self._settings = settings
        self._rig = rig
        self._wait_until_stored = wait_until_stored
        self._waiting: deque[Message] = deque()
        self._changed = threading.Condition()
        self._give_up_s: float | None = None
        self._thread: threading.Thread | None = None
        self.counts = Counter(sent=0, failed=0, dropped=0)
        self.problem: str | None = None

    @property
    def backlog(self) -> int:
        return len(self._waiting)

    def start(self, report: Callable[[str], None]) -> None:
        """`report` is told when messages begin to fail, and when they arrive again."""
        self._thread = threading.Thread(target=self._work, args=(report,), name=_THREAD, daemon=True)
        self._thread.start()

    def close(self) -> None:
        """What waits gets a few seconds more."""
        with self._changed:
            self._give_up_s = time.monotonic() + _CLOSING_S
            self._changed.notify()
        if self._thread is not None:
            self._thread.join(_CLOSING_S + 1)

    def logged(self, event: Event) -> None:
        if event.kind in _EVENTS:
            self._put(_EVENTS[event.kind], event.uid, event.kind, event.at, event.run_id, event.message)

    def ended(self, run: Run, ended: Ended) -> None:
        message = f"Run {run.id} has ended: {ended.status}. {ended.reason or ''}".strip()
        self._put("run_end", run.uid, ended.status, ended.ended_at, run.id, message)

    def _put(self, event: WebhookEvent, uid: str, kind: str, at: datetime, run_id: int | None, message: str) -> None:
        if event not in self._settings.events:
            return
        fields = {"id": uid, "event": event, "kind": kind, "rig": self._rig, "at": at.isoformat(), "run_id": run_id}
        with self._changed:
            self._waiting.append(fields | {"message": message, "text": f"{self._rig}: {message}"})
            if len(self._waiting) > MOST_WAITING:
                self._waiting.remove(min(self._waiting, key=lambda each: each["event"] == "trip"))
                self.counts["dropped"] += 1
            self._changed.notify()

    def _work(self, report: Callable[[str], None]) -> None:
        for name in _CLIENT_LOGGERS:
            logging.getLogger(name).addFilter(_is_not_ours)
        with suppress(Exception):  # Its libraries load now, and not during an alert. An attempt reports a failure.
            _new_client(self._settings)
        while (message := self._next()) is not None:
            if message["event"] == "run_end":
                self._wait_until_stored(2)  # The receiver may ask for the run at once.
            self.counts["sent" if self._deliver(message, report) else "failed"] += 1
        if self._waiting:
            report(f"The service ended before the webhook had sent all its messages. Lost: {len(self._waiting)}.")

    def _next(self) -> Message | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._give_up_s is not None)
            return self._waiting.popleft() if self._waiting and not self._is_over else None

    @property
    def _is_over(self) -> bool:
        return self._give_up_s is not None and time.monotonic() >= self._give_up_s

    def _deliver(self, message: Message, report: Callable[[str], None]) -> bool:
        body = json.dumps(message).encode()
        for pause_s in (*RETRY_AFTER_S, None):
            problem, may_pass = asyncio.run(self._attempt(body))
            if problem and not self.problem:
                report(f"The webhook cannot deliver: {problem} Check the receiver, and [webhook] in the config.")
            elif self.problem and not problem:
                lost = self.counts["failed"] + self.counts["dropped"]
                report(f"The webhook delivers again. Messages lost since the service started: {lost}.")
            self.problem = problem
            if not (problem and may_pass and pause_s is not None):
                break
            with self._changed:
                if self._changed.wait_for(lambda: self._give_up_s is not None, pause_s):
                    break
        return problem is None

    async def _attempt(self, body: bytes) -> tuple[str | None, bool]:
        """What went wrong, and whether it may pass. The time limit also ends an answer that trickles in."""
        try:
            client = _new_client(self._settings)
        except Exception as error:
            return f"The address or the proxy cannot be used ({type(error).__name__}).", False
        sending = asyncio.ensure_future(self._post(client, body))
        late_s = time.monotonic() + self._settings.timeout_s
        while not sending.done():
            await asyncio.wait([sending], timeout=_POLL_S)
            if not sending.done() and (time.monotonic() >= late_s or self._is_over):
                return f"The receiver did not answer within {self._settings.timeout_s:g} s.", True
        if (failure := sending.exception()) is not None:
            return _in_words(failure), True
        if 200 <= (status := sending.result()) < 300:
            return None, False
        return f"The receiver answered with the status {status}.", status >= 500 or status in _TRY_AGAIN

    async def _post(self, client: "httpx2.AsyncClient", body: bytes) -> int:
        headers = {"Content-Type": "application/json", "User-Agent": "Rotorscope"}
        if secret := self._settings.secret:
            digest = hmac.new(secret.get_secret_value().encode(), body, hashlib.sha256).hexdigest()
            headers["X-Rotorscope-Signature"] = f"sha256={digest}"
        # As a stream, so that the answer's body is never read.
        async with (
            client,
            client.stream("POST", self._settings.url.get_secret_value(), content=body, headers=headers) as answer,
        ):
            return answer.status_code


def _new_client(settings: WebhookSettings) -> "httpx2.AsyncClient":
    """It follows no redirect, and reaches this computer without a proxy."""
    import httpx2

    host = httpx2.URL(settings.url.get_secret_value()).host
    return httpx2.AsyncClient(timeout=None, trust_env=not is_loopback(host))


def _in_words(failure: BaseException) -> str:
    cause: BaseException | None = failure
    while cause is not None:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return "This computer does not trust the receiver's certificate."
        cause = cause.__cause__ or cause.__context__
    return f"The receiver cannot be reached ({type(failure).__name__})."


def _is_not_ours(record: logging.LogRecord) -> bool:
    """The client logs each address that it asks."""
    return record.threadName != _THREAD
