"""Serves the console, the manual and the API's reference page, with libraries taken from installed packages."""

from functools import cache
from http import HTTPStatus
from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, Request
from fastapi.responses import FileResponse, HTMLResponse, RedirectResponse, Response

from service.console import manual
from service.errors import NotFoundError

router = APIRouter(include_in_schema=False)

_STATIC = Path(__file__).parent / "static"
_LIBRARIES = {
    "vendor/plotly.min.js": ("plotly", "package_data/plotly.min.js"),
    "vendor/swagger-ui-bundle.js": ("fastapi_swagger", "resources/swagger-ui-bundle.js"),
    "vendor/swagger-ui.css": ("fastapi_swagger", "resources/swagger-ui.css"),
}
# Not from `mimetypes`: on Windows it asks the registry, which often calls .js plain text, and then no module loads.
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_MANUAL_TYPES = _MEDIA_TYPES | {".png": "image/png", ".py": "text/plain"}
_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self' data: blob:; "
    "style-src 'self' 'unsafe-inline'; "  # plotly.js writes its own style sheet into the page.
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {"Content-Security-Policy": _POLICY, "X-Content-Type-Options": "nosniff", "Cache-Control": "no-cache"}


@router.get("/")
async def console_page(request: Request) -> Response:
    return await console_file("index.html", request)


@router.get("/docs")
async def reference_page(request: Request) -> Response:
    return await console_file("docs.html", request)


@router.get("/manual")
async def manual_front_page() -> Response:
    return RedirectResponse(f"manual/{manual.FRONT_PAGE}")


@router.get("/manual/{name:path}")
def manual_file(name: str) -> Response:
    if not name:
        return RedirectResponse(manual.FRONT_PAGE)
    if (path := manual.files().get(name)) is None:
        raise NotFoundError("The manual has no such page. Open /manual for its contents.")
    if path.suffix == ".md":
        return HTMLResponse(manual.page(name), headers=_HEADERS)
    return FileResponse(path, headers=_HEADERS, media_type=_MANUAL_TYPES[path.suffix])


@router.get("/static/{name:path}")
async def console_file(name: str, request: Request) -> Response:
    if (path := _files().get(name)) is None:
        raise NotFoundError("The console has no such file. Reload the page.")
    response = FileResponse(path, headers=_HEADERS, media_type=_MEDIA_TYPES[path.suffix], stat_result=path.stat())
    if request.headers.get("If-None-Match") == response.headers["ETag"]:
        return Response(status_code=HTTPStatus.NOT_MODIFIED, headers=_HEADERS | {"ETag": response.headers["ETag"]})
    return response


@cache
def _files() -> dict[str, Path]:
    """All that may be served. A client's path is only ever a key of this."""
    files = {path.relative_to(_STATIC).as_posix(): path for path in _STATIC.rglob("*") if path.suffix in _MEDIA_TYPES}
    for name, (package, inside) in _LIBRARIES.items():
        if (spec := find_spec(package)) and spec.origin:
            files[name] = Path(spec.origin).parent / inside
    return files
