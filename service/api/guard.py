"""What every request passes before any route sees it, or a byte of its body is read."""

import logging
import tempfile
import time
from http import HTTPStatus
from pathlib import Path

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.access.policy import Access
from service.api.problems import refusal
from service.errors import ServiceError, TooLargeError
from service.lab import Lab
from service.rig.recorder import BYTES_PER_MB, free_mb

_log = logging.getLogger(__name__)
LARGEST_BODY_MB = 2
_UPLOAD_PATHS = ("/api/v1/imports", "/api/v1/archives", "/api/v1/uploads")
_HEADERS = {"X-Content-Type-Options": "nosniff", "X-Frame-Options": "SAMEORIGIN", "Referrer-Policy": "same-origin"}
_RECHECK_S = 1.0
_QUIET_S = 1.0


class _RevokedError(Exception):
    """Cuts off an event stream whose token or session has ended."""


class Guard:
    def __init__(self, app: ASGIApp, lab: Lab, access: Access) -> None:
        self._app = app
        self._lab = lab
        self._access = access
        self._quiet_until_s = 0.0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        request = HTTPConnection(scope)
        try:
            request.state.token = self._access.admit(request)
            receive = self._limited(request, receive)
        except ServiceError as error:
            self._note_refusal(request, error)
            await refusal(error)(scope, receive, self._watched(request, send))
            return
        try:
            await self._app(scope, receive, self._watched(request, send))
        except* _RevokedError:
            await send({"type": "http.response.body"})

    def _limited(self, request: HTTPConnection, receive: Receive) -> Receive:
        """Refuses at once a body that is announced too large, and any other as soon as it turns out so."""
        limit_mb, reason = self._limit_mb(request.scope["path"])
        announced = request.headers.get("content-length", "")
        if announced.isdecimal() and float(announced) > limit_mb * BYTES_PER_MB:
            raise TooLargeError(reason)
        received = 0

        async def counting() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit_mb * BYTES_PER_MB:
                raise HTTPException(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, reason)  # The kind that FastAPI lets through.
            return message

        return counting

    def _limit_mb(self, path: str) -> tuple[float, str]:
        if path not in _UPLOAD_PATHS:
            return LARGEST_BODY_MB, f"The request is over the limit of {LARGEST_BODY_MB} MB. Send less."
        storage = self._lab.config.storage
        # An upload is spooled and then copied, and must not take the space that a run in progress counts on.
        spare_mb = min(free_mb(self._lab.recordings_dir), free_mb(Path(tempfile.gettempdir()))) - storage.reserve_mb
        if (room_mb := max(0, spare_mb / 2)) < storage.max_upload_mb:
            return room_mb, f"The disk has room for an upload of only {room_mb:.0f} MB. Delete old runs or recordings."
        return storage.max_upload_mb, (
            f"The upload is over the limit of {storage.max_upload_mb:g} MB. "
            "Use the command line on the file, or raise storage.max_upload_mb in the rig's config."
        )

    def _watched(self, request: HTTPConnection, send: Send) -> Send:
        recheck_at_s = float("inf")

        async def sending(message: Message) -> None:
            nonlocal recheck_at_s
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                if headers.get("content-type", "").startswith("text/event-stream"):
                    recheck_at_s = 0
            elif time.monotonic() >= recheck_at_s:
                recheck_at_s = time.monotonic() + _RECHECK_S
                try:
                    self._access.admit(request)
                except ServiceError:
                    raise _RevokedError from None
            await send(message)

        return sending

    def _note_refusal(self, request: HTTPConnection, error: ServiceError) -> None:
        """At most a line a second, so that a stranger cannot fill the disk through the log."""
        if time.monotonic() >= self._quiet_until_s:
            self._quiet_until_s = time.monotonic() + _QUIET_S
            details = {"event": "refused", "status": error.status, "client": request.client and request.client.host}
            _log.warning("A request was refused: %s", error, extra=details)
