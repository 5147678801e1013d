"""Runs a range of drops in chunks, on threads that last only for the call.

So there is no pool for a fork to break, or for two calls to compete for. The calling thread works
too, and between its chunks it reports progress and takes Ctrl-C.
"""

import os
import threading
import time
from collections.abc import Callable

Work = Callable[[int, int], None]

_CHUNK_S = 0.05
_MOST_GROWTH = 16
# After a failure or Ctrl-C, a thread that is still in one slow drop ends by itself.
_PATIENCE_S = 1.0


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_in_chunks(
    work: Work, total: int, largest: int, workers: int, report: Callable[[int, int], None]
) -> None:
    """Calls `work(start, stop)` until 0 to `total` is covered, with at most `largest` at a time."""
    workers = max(1, min(workers, total))
    chunks = _Chunks(work, total, largest, workers)
    threads = []
    try:
        report(0, total)
        for _ in range(workers - 1):
            thread = threading.Thread(target=chunks.run, name="pinchwave-arrays", daemon=True)
            thread.start()
            threads.append(thread)
        chunks.run(lambda done: report(done, total))
        for thread in threads:
            while thread.is_alive():
                thread.join(_CHUNK_S)  # On Windows, an endless wait would not take Ctrl-C.
    finally:
        chunks.stop()
        deadline_s = time.monotonic() + _PATIENCE_S
        for thread in threads:
            thread.join(max(deadline_s - time.monotonic(), 0))
    if chunks.failures:
        raise chunks.failures[min(chunks.failures)]
    if total:
        report(total, total)


class _Chunks:
    """Hands out consecutive chunks, each sized by how long its thread's last one took."""

    def __init__(self, work: Work, total: int, largest: int, workers: int) -> None:
        self._work, self._total, self._largest, self._workers = work, total, largest, workers
        self._lock, self._next, self._done = threading.Lock(), 0, 0
        self.failures: dict[int, Exception] = {}

    def stop(self) -> None:
        with self._lock:
            self._next = self._total

    def run(self, report: Callable[[int], None] | None = None) -> None:
        size = 1
        while chunk := self._claim(size):
            started_s = time.perf_counter()
            try:
                self._work(chunk.start, chunk.stop)
            except Exception as failure:
                self.failures[chunk.start] = failure
                self.stop()
                return
            growth = _CHUNK_S / max(time.perf_counter() - started_s, _CHUNK_S / _MOST_GROWTH)
            size = max(1, min(int(len(chunk) * growth), self._largest))
            with self._lock:
                self._done = done = self._done + len(chunk)
            if report and done < self._total:
                report(done)

    def _claim(self, size: int) -> range:
        with self._lock:
            start = self._next
            # Chunks shrink toward the end, so that the threads finish together.
            self._next += min(size, -((start - self._total) // self._workers))
            return range(start, self._next)
