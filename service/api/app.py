"""The FastAPI application."""

from importlib.metadata import version
from typing import Any, Literal

from fastapi import FastAPI

from service import console
from service.access.policy import Access
from service.api import (
    acceptance,
    archives,
    balancing,
    commissioning,
    comparison,
    drawing,
    findings,
    identifications,
    imports,
    live,
    metrics,
    monitoring,
    plots,
    progress,
    reports,
    rig,
    run_data,
    runs,
    session,
    slow_speed,
    uploads,
    whirl,
)
from service.api.guard import Guard
from service.api.openapi import completed
from service.api.problems import RESPONSES, add_problem_handlers
from service.errors import UnavailableError
from service.lab import Lab
from service.models import Model
from service.plots.viewed import ViewedRuns

PREFIX = "/api/v1"
_ROUTERS = (
    session.router,
    archives.router,
    rig.router,
    monitoring.router,
    commissioning.router,
    live.router,
    runs.router,
    run_data.router,
    plots.router,
    imports.router,
    uploads.router,
    identifications.router,
    comparison.router,
    balancing.router,
    slow_speed.router,
    whirl.router,
    findings.router,
    acceptance.router,
    drawing.router,
    reports.router,
    progress.router,
)


class Health(Model):
    status: Literal["ok"] = "ok"


class _Documented(FastAPI):
    def openapi(self) -> dict[str, Any]:
        return self.openapi_schema or completed(super().openapi())


def create_app(lab: Lab, access: Access | None = None) -> FastAPI:
    """Serve an open lab, which the caller closes. By default it answers on loopback, with the data folder's tokens."""
    app = _Documented(
        title="Rotorscope",
        version=version("rotorscope"),
        summary="Run-ups, critical speeds and balance advice for a rotor test rig.",
        responses=RESPONSES,
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.lab = lab
    app.state.viewed_runs = ViewedRuns()
    app.state.access = access or Access(lab.data_dir)
    app.state.under_way = {}
    app.add_middleware(progress.WatchingRequests, under_way=app.state.under_way)
    app.add_middleware(Guard, lab=lab, access=app.state.access)
    add_problem_handlers(app)
    for router in _ROUTERS:
        app.include_router(router, prefix=PREFIX)
    app.include_router(console.router)
    app.include_router(metrics.router)

    @app.get("/healthz", tags=["service"])
    async def health() -> Health:
        """200 once the service can take requests."""
        if not lab.engine.alive:
            raise UnavailableError("Acquisition has ended and the drive is stopped. Restart the service.")
        return Health()

    return app
