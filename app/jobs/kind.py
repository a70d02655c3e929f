"""What a kind of job must say: what to read, what to compute in a solver process, and what to write."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any

from sqlalchemy.orm import Session

from app.jobs.messages import Control, Outcome, Part, Summary
from app.store.jobs import JobRow, Lane, read_document

if TYPE_CHECKING:
    from app.schemas.request import ReconciliationRequest

__all__ = ["Control", "JobKind", "Outcome", "Part", "Summary", "Task", "all_kinds", "kind_named"]


@dataclass
class Task:
    """One run of one part of a job."""

    job_id: str
    kind: str
    part: int = 0
    payload: dict[str, Any] = field(default_factory=dict)
    claim: str = ""
    lane: Lane = "quick"
    cancelled: bool = False


class JobKind(ABC):
    @abstractmethod
    def load(self, session: Session, task: Task) -> Any:
        """Read what `compute` needs, as something that can be pickled."""

    @abstractmethod
    def compute(self, work: Any, control: Control) -> Outcome:
        """Runs in a solver process, with no database, and may run more than once."""

    def store(self, session: Session, task: Task, outcome: Outcome) -> None:
        """Runs exactly once for an outcome, in the transaction that ends the part."""
        return

    def finish(self, session: Session, job: JobRow) -> bytes | None:
        """Runs in the transaction that ends the job, in whatever state. What it returns becomes the result."""
        return None

    def result(self, session: Session, job: JobRow) -> bytes | None:
        """The JSON that an ended job's result route answers with."""
        return read_document(session, job.id, "result")

    def request(self, session: Session, job: JobRow) -> "ReconciliationRequest | None":
        """The one reconciliation that the job stands for, if it is one."""
        return None


@cache
def all_kinds() -> dict[str, JobKind]:
    """Their modules import this one, and with it the whole solver."""
    from app.jobs.reconcile_kind import Reconciliation
    from app.networks.kinds import KINDS

    return {"reconciliation": Reconciliation(), **KINDS}


def kind_named(name: str) -> JobKind:
    return all_kinds()[name]
