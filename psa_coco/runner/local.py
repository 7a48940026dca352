"""Trials on this machine. Each worker is a pool of its own, so its death fails only its trial."""

import contextlib
import os
import re
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from multiprocessing import resource_tracker
from typing import Any

import loky
import psutil

from psa_coco._checks import RunError
from psa_coco.runner.executor import Executor
from psa_coco.runner.job import Failure, Job, work
from psa_coco.suites.coco import scratch_root

MAX_JOBS = 1024
_ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "VECLIB_MAXIMUM")
}


def _end_with(coordinator: int, scratch: str) -> None:
    with contextlib.suppress(psutil.Error):
        parent = psutil.Process(coordinator)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(1)


def _start_worker(coordinator: int, scratch: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tempfile.tempdir = scratch
    threading.Thread(target=_end_with, args=(coordinator, scratch), daemon=True).start()


@contextlib.contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A worker started meanwhile inherits the mask, and prints no traceback while it imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # or loky would start it below, which lifts the mask
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


class LocalExecutor(Executor):
    def __init__(self, jobs: int | None) -> None:
        super().__init__()
        self._jobs = jobs or loky.cpu_count()
        try:
            self._scratch = tempfile.mkdtemp(prefix="psa-coco-", dir=scratch_root())
        except OSError as error:
            raise RunError(f"cannot make a temporary folder: {error}; set TMPDIR") from error
        self._idle: list[Any] = []
        self._busy: dict[Future[Any], Any] = {}

    @property
    def capacity(self) -> int:
        return self._jobs

    def _new_pool(self) -> Any:
        arguments = (os.getpid(), self._scratch)
        return loky.ProcessPoolExecutor(
            1, initializer=_start_worker, initargs=arguments, env=_ONE_THREAD
        )

    def _start(self, job: Job) -> Future[Any]:
        pool = self._idle.pop() if self._idle else self._new_pool()
        try:
            with _ctrl_c_held_back():
                future: Future[Any] = pool.submit(work, job)
                self._busy[future] = pool
        except loky.BrokenProcessPool:  # its worker died while idle
            return self._start(job)
        return future

    def _outcome(self, future: Future[Any]) -> bytes | Failure:
        pool, error = self._busy.pop(future), future.exception()
        if error is None:
            self._idle.append(pool)
            return future.result()
        pool.shutdown(kill_workers=True)
        if code := re.search(r"exit codes of the workers are \{(.*?)\}", str(error)):
            return Failure(f"the worker process died: {code[1]}", str(error))
        return Failure(f"{type(error).__name__}: {error}", str(error.__cause__ or ""))

    def close(self) -> None:
        pools = [*self._idle, *self._busy.values()]
        for pool in pools:
            pool.shutdown(wait=True, kill_workers=True)
        shutil.rmtree(self._scratch, ignore_errors=True)
