"""What routes ask FastAPI for."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Query, Request

from service.access.policy import Access
from service.access.tokens import Token
from service.lab import Lab
from service.report.preparing import prepare_reports
from service.store.database import LARGEST_ID

WITHOUT_NUL = r"^[^\x00]*$"
"""PostgreSQL refuses a NUL in text, even in a search."""


async def _lab(request: Request) -> Lab:
    lab: Lab = request.app.state.lab
    return lab


async def _access(request: Request) -> Access:
    access: Access = request.app.state.access
    return access


async def _expect_report(request: Request) -> None:
    prepare_reports(request.app.state.lab)


async def _actor(request: Request) -> str:
    """The token's name or, where there are no tokens, the client's address."""
    token: Token | None = request.state.token
    if token is not None:
        return token.name
    return request.client.host if request.client else "local"


@dataclass
class Paging:
    limit: Annotated[int, Query(ge=1, le=500)] = 50
    offset: Annotated[int, Query(ge=0, le=LARGEST_ID)] = 0


LabDep = Annotated[Lab, Depends(_lab)]
AccessDep = Annotated[Access, Depends(_access)]
ActorDep = Annotated[str, Depends(_actor)]
REPORT_FOLLOWS = Depends(_expect_report)
"""For the routes of jobs, because a job ends in a report."""
PagingDep = Annotated[Paging, Depends()]
TextFilter = Annotated[str | None, Query(max_length=200, pattern=WITHOUT_NUL)]
