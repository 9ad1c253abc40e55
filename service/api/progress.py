"""How far a slow request has come. The client names the request, and asks about it meanwhile."""

from typing import Annotated

from fastapi import APIRouter, Path, Request
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Receive, Scope, Send

from service.models import Model
from service.progress import Progress, watching

router = APIRouter(tags=["service"])


class RequestProgress(Model):
    under_way: bool
    """False before the request arrives, and once it is answered."""
    stage: str | None = None
    """What the service is doing for it, in words."""
    fraction: float | None = None
    """How much of this stage is done, from 0 to 1. Null where that is not known."""
    elapsed_s: float | None = None
    """Since the request arrived."""


class WatchingRequests:
    """Keeps the progress of each named request in `under_way`, until it is answered."""

    def __init__(self, app: ASGIApp, under_way: dict[str, Progress]) -> None:
        self._app = app
        self._under_way = under_way

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        name = _name_of(HTTPConnection(scope)) if scope["type"] == "http" else None
        if not name or name in self._under_way:
            await self._app(scope, receive, send)
            return
        with watching() as self._under_way[name]:
            try:
                await self._app(scope, receive, send)
            finally:
                del self._under_way[name]


def _name_of(request: HTTPConnection) -> str | None:
    return request.headers.get("progress-id") or request.query_params.get("progress_id")


@router.get("/progress/{progress_id}")
async def get_progress(request: Request, progress_id: Annotated[str, Path(max_length=200)]) -> RequestProgress:
    """How far another request has come. Give that request a random name, in the header `Progress-Id`.

    A link cannot have a header, so the query parameter `progress_id` works too.
    """
    progress: Progress | None = request.app.state.under_way.get(progress_id)
    if progress is None:
        return RequestProgress(under_way=False)
    if (stage := progress.now()) is None:
        return RequestProgress(under_way=True, elapsed_s=progress.elapsed_s)
    return RequestProgress(under_way=True, stage=stage.text, fraction=stage.fraction, elapsed_s=progress.elapsed_s)
