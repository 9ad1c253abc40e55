"""What clients see of any job."""

from datetime import datetime
from typing import Any, Literal, Self

from service.config.rig import Conventions
from service.models import Model
from service.store.records import Alarm, RunStatus, SignOff
from service.weights.lists import MountedWeight, Weights, difference
from service.weights.wording import work_in_words


class JobStep(Model):
    action: Literal["mount", "run", "wait", "acknowledge", "resolve", "done"]
    """`acknowledge` is for a latched trip. `resolve` means that the job cannot go on; the message says why."""
    purpose: str | None = None
    message: str
    """The step in words, with angles as the lab counts them."""
    remark: str = ""
    """Of `mount`: `message` without the weights, for a client that lists those itself."""
    take_off: list[MountedWeight] = []
    put_on: list[MountedWeight] = []
    leave_on: list[MountedWeight] = []
    """Of `mount`: the weights that are on the rotor and stay there."""
    weights: list[MountedWeight] | None = None
    """Of `mount` and `run`: all that the rotor should carry."""
    run_id: int | None = None
    """Of `wait`."""

    @classmethod
    def mount(cls, mounted: Weights, wanted: Weights, conventions: Conventions, note: str, **fields: Any) -> Self:
        """The step that changes the rotor's weights from `mounted` to `wanted`. `note` ends its message."""
        take_off, put_on = difference(mounted, wanted), difference(wanted, mounted)
        leave_on = difference(mounted, take_off)
        work = work_in_words(take_off, put_on, conventions)
        rest = "Leave the other weights on." if leave_on else ""
        remark = " ".join(filter(None, (rest if work else "The rotor already carries these weights.", note)))
        fields |= {"take_off": take_off, "put_on": put_on, "leave_on": leave_on, "weights": wanted}
        return cls(action="mount", message=f"{work} {remark}".strip(), remark=remark, **fields)

    def begin_with(self, words: str) -> None:
        """Put words before the message, which the operator must read first."""
        self.message = f"{words} {self.message}"
        self.remark = f"{words} {self.remark}".strip() if self.action == "mount" else ""


class RunOfJob(Model):
    run_id: int
    status: RunStatus
    used: bool
    weights: list[MountedWeight]
    alarms: list[Alarm] = []


class JobHeader(Model):
    id: int
    uid: str
    rig: str
    name: str
    created_at: datetime
    updated_at: datetime
    status: Literal["open", "done", "closed"]
    """`done` once the job asks for nothing more; `closed` by the operator."""
    sign_off: SignOff | None = None
