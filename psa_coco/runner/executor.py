"""What the coordinator needs from a place where trials run."""

import queue
from abc import ABC, abstractmethod
from typing import Any

from psa_coco.runner.job import Failure, Job

_POLL_SECONDS = 0.25


class Executor(ABC):
    def __init__(self) -> None:
        self._done: queue.SimpleQueue[tuple[Job, Any]] = queue.SimpleQueue()

    @property
    @abstractmethod
    def capacity(self) -> int:
        """How many jobs to keep submitted."""

    def submit(self, job: Job) -> None:
        self._start(job).add_done_callback(lambda future: self._done.put((job, future)))

    def next_outcome(self) -> tuple[Job, bytes | Failure] | None:
        """A job that has ended, or None after a moment without one."""
        try:
            job, future = self._done.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return None
        return job, self._outcome(future)

    @abstractmethod
    def _start(self, job: Job) -> Any:
        """A future of `work(job)`."""

    @abstractmethod
    def _outcome(self, future: Any) -> bytes | Failure:
        """The result of a future that is done."""

    @abstractmethod
    def close(self) -> None:
        """Abandon whatever is running, at once."""
