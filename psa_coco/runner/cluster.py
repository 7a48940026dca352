"""Trials on a Dask cluster. Results come back over the connection: no disk is shared."""

import logging
import time
from typing import Any

from psa_coco._checks import InputError, RunError
from psa_coco.runner.executor import Executor
from psa_coco.runner.job import Failure, Job, work

_CONNECT_SECONDS = 10
_REFRESH_SECONDS = 2


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "a scheduler needs dask.distributed: install psa-coco's extra 'cluster', "
            "or run: pip install distributed"
        ) from error
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address!r} ({error}); give it as tcp://HOST:PORT"
        ) from error


class DaskExecutor(Executor):
    def __init__(self, scheduler: Any) -> None:
        """From an address, or from a client, which stays open."""
        super().__init__()
        self._owns_client = isinstance(scheduler, str)
        if not self._owns_client and not hasattr(scheduler, "nthreads"):
            raise InputError(f"scheduler must be an address or a Dask client, not {scheduler!r}")
        self._client = _connect(scheduler) if self._owns_client else scheduler
        self._futures: set[Any] = set()
        self._threads, self._counted_at = 0, -float("inf")

    def _lost(self) -> RunError:
        return RunError(
            "the connection to the Dask scheduler was lost. Finished trials are safe; "
            "repeat the command to continue"
        )

    @property
    def capacity(self) -> int:
        """Twice the workers' threads, which come and go; a waiting job lets a cluster scale up."""
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() > self._counted_at + _REFRESH_SECONDS:
            try:
                self._threads = sum(self._client.nthreads().values())
            except OSError as error:
                raise self._lost() from error
            self._counted_at = time.monotonic()
        return 2 * max(1, self._threads)

    def _start(self, job: Job) -> Any:
        # As one opaque argument: Dask would take a tuple apart and look for tasks in it.
        future = self._client.submit(_Call(job), pure=False)
        self._futures.add(future)
        return future

    def _outcome(self, future: Any) -> bytes | Failure:
        self._futures.discard(future)
        try:
            outcome: bytes | Failure = future.result()
        except Exception as error:
            if self._client.status != "running" or future.cancelled():
                raise self._lost() from error
            return Failure(f"{type(error).__name__}: {error}")
        finally:
            future.release()
        return outcome

    def close(self) -> None:
        for future in self._futures:
            future.release()
        if self._owns_client:
            log = logging.getLogger("distributed.client")
            was_disabled, log.disabled = log.disabled, True  # a lost client logs a traceback here
            try:
                self._client.close()
            finally:
                log.disabled = was_disabled


class _Call:
    __name__ = "psa-coco-trial"

    def __init__(self, job: Job) -> None:
        self._job = job

    def __call__(self) -> bytes | Failure:
        return work(self._job)
