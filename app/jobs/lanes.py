"""A worker's three lanes: which are busy, when to look for their next part, and the step from quick to long."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator

from app.jobs.solver_process import SolverProcess
from app.store.jobs import LANES, Lane

ADOPTION_SECONDS = 1.0
NUDGE_PAUSES = (0.003, 0.01, 0.02, 0.04, 0.08, 0.16)
PICK_UP_SECONDS = 0.025
"""About how long DBOS takes to start a part once woken. Asking again sooner only slows it down."""


class Lanes:
    def __init__(self, wake: Callable[[str], None], has_waiting: Callable[[str], bool]) -> None:
        """`wake` makes DBOS look at a lane's queue now, instead of at its next poll."""
        self._wake = wake
        self._has_waiting = has_waiting
        self._busy: set[str] = set()
        self._offers: dict[str, SolverProcess] = {}
        self._changed = threading.Condition()
        self._woken: dict[str, float] = dict.fromkeys(LANES, -math.inf)
        self._hungry: dict[str, threading.Event] = {lane: threading.Event() for lane in LANES}
        for lane in LANES:
            threading.Thread(target=self._nudge, args=(lane,), name=f"nudge-{lane}", daemon=True).start()

    def is_busy(self, lane: str | None = None) -> bool:
        """Whether this lane, or with None any lane, is running a part."""
        return bool(self._busy) if lane is None else lane in self._busy

    @contextlib.contextmanager
    def occupied(self, lane: Lane) -> Iterator[None]:
        self._busy.add(lane)
        try:
            yield
        finally:
            self._busy.discard(lane)

    def announce(self, lane: str) -> None:
        """A part has been queued."""
        if not self.is_busy(lane):
            self._woken[lane] = time.monotonic()
            self._wake(lane)
            self._hungry[lane].set()

    def look_for_more(self, *lanes: Lane) -> None:
        """A workflow of one of these lanes is about to return."""
        for lane in lanes:
            self._hungry[lane].set()

    def offer(self, workflow_id: str, process: SolverProcess) -> bool:
        """Hold a running process out to the long lane. False if the lane did not take it."""
        with self._changed:
            self._offers[workflow_id] = process
            self._wake("long")
            deadline = time.monotonic() + ADOPTION_SECONDS
            while workflow_id in self._offers and not self.is_busy("long") and time.monotonic() < deadline:
                self._changed.wait(0.02)
            return self._offers.pop(workflow_id, None) is None

    def adopt(self, workflow_id: str) -> SolverProcess | None:
        with self._changed:
            self._changed.notify_all()
            return self._offers.pop(workflow_id, None)

    def _nudge(self, lane: str) -> None:
        """DBOS frees a lane a moment after its workflow returns, and tells nobody: ask again at growing intervals."""
        hungry = self._hungry[lane]
        while hungry.wait():
            hungry.clear()
            for pause in NUDGE_PAUSES:
                time.sleep(max(pause, self._woken[lane] + PICK_UP_SECONDS - time.monotonic()))
                if self.is_busy(lane) or not self._has_waiting(lane):
                    break
                self._wake(lane)
                if hungry.is_set():
                    break
