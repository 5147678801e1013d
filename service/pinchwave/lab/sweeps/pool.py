"""Worker processes, which do the same arithmetic whatever started them.

`multiprocessing` would either fork a process that has threads or run the caller's script again,
and its workers outlive a parent that is killed.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pinchwave_client import PinchwaveError, ServerError

# Threads would compete with the other workers, and change the order in which BLAS adds.
_ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}
_Process = subprocess.Popen[bytes]


class WorkerPool:
    """Starts a process whenever a call finds none idle. Threads may share it."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._all: list[_Process] = []
        self._idle: list[_Process] = []
        self._closed = False

    def start_worker(self) -> None:
        """Adds an idle process."""
        with self._lock:
            if self._closed:
                raise ServerError("The sweep has been stopped.")
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "pinchwave.lab.sweeps.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                # Ctrl-C reaches the parent alone, which then ends the workers.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
            self._all.append(process)
            self._idle.append(process)

    def call(self, function: Callable[[Any], Any], argument: object) -> Any:
        with self._lock:
            if not self._idle:
                self.start_worker()
            process = self._idle.pop()
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            pickle.dump((function, argument), process.stdin)
            process.stdin.flush()
            outcome = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            process.kill()
            message = f"A worker process ended with code {process.wait()}. Is memory short?"
            raise ServerError(message, code="worker_died") from None
        with self._lock:
            self._idle.append(process)
        if isinstance(outcome, PinchwaveError):
            raise outcome
        return outcome

    def close(self) -> None:
        """Ends every process now. Calls under way raise."""
        with self._lock:
            self._closed = True
        for process in self._all:
            process.kill()
        for process in self._all:
            with suppress(OSError), process:  # Closes its pipes and waits for it.
                pass
