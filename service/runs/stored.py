"""An analysis of a run that is kept with the request that gave it."""

from datetime import datetime
from typing import TYPE_CHECKING, Any, ClassVar, Self

from service.errors import NotFoundError
from service.models import Model
from service.store.records import Analysis, Page

if TYPE_CHECKING:
    from service.lab import Lab


class StoredResult(Model):
    """A subclass also derives from its result's model, and adds the field `request`."""

    KIND: ClassVar[str]
    RUN_FIELD: ClassVar[str] = "run_id"

    id: int
    created_at: datetime

    @classmethod
    def of(cls, analysis: Analysis) -> Self:
        stamps = {"id": analysis.id, cls.RUN_FIELD: analysis.run_id, "created_at": analysis.created_at}
        return cls.model_validate(analysis.result | stamps | {"request": analysis.inputs["request"]})

    @classmethod
    def add(cls, lab: "Lab", run_id: int, request: Model, result: Model, **inputs: Any) -> Self:
        inputs["request"] = request.model_dump(mode="json")
        analysis = Analysis(run_id=run_id, kind=cls.KIND, inputs=inputs, result=result.model_dump(mode="json"))
        return cls.of(lab.store.analyses.add(analysis))

    @classmethod
    def get(cls, lab: "Lab", number: int, run_id: int | None = None) -> Self:
        analysis = lab.store.analyses.get(number)
        if analysis.kind != cls.KIND or run_id not in (None, analysis.run_id):
            owner = f"Run {run_id} has" if run_id else "There is"
            raise NotFoundError(f"{owner} no {cls.KIND} {number}. List them to see which exist.")
        return cls.of(analysis)

    @classmethod
    def page(cls, lab: "Lab", run_id: int | None, limit: int, offset: int) -> Page[Self]:
        page = lab.store.analyses.page(kind=cls.KIND, run_id=run_id, limit=limit, offset=offset)
        return Page(items=list(map(cls.of, page.items)), total=page.total, limit=limit, offset=offset)
