"""Runs a range of drops in chunks, on threads that last only for the call.

So there is no pool for a fork to break, or for two calls to compete for. The calling thread only
reports progress, and so takes Ctrl-C however long a drop lasts.
"""

import os
import queue
import threading
import time
from collections.abc import Callable

Work = Callable[[int, int], None]

_CHUNK_S = 0.05
_MOST_GROWTH = 16
# After a failure or Ctrl-C, a thread that is still in one slow drop ends by itself.
_PATIENCE_S = 0.5
_NAME = "pinchwave-arrays"


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_in_chunks(
    work: Work, total: int, largest: int, workers: int, report: Callable[[int, int], None]
) -> None:
    """Calls `work(start, stop)` until 0 to `total` is covered, with at most `largest` at a time."""
    chunks = _Chunks(work, total, largest, min(workers, total))
    threads, done = [], 0
    try:
        report(0, total)
        for _ in range(min(workers, total)):
            threads.append(threading.Thread(target=chunks.run, name=_NAME, daemon=True))
            threads[-1].start()
        while done < total:
            try:
                news = chunks.news.get(timeout=_CHUNK_S)  # On Windows, Ctrl-C needs a timeout.
            except queue.Empty:
                continue
            if isinstance(news, BaseException):
                raise news
            done += news
            report(done, total)
    finally:
        chunks.stop()
        deadline_s = time.monotonic() + _PATIENCE_S
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(max(deadline_s - time.monotonic(), 0))


class _Chunks:
    """Hands out consecutive chunks, each sized by how long its thread's last one took."""

    def __init__(self, work: Work, total: int, largest: int, workers: int) -> None:
        self._work, self._total, self._largest, self._workers = work, total, largest, workers
        self._lock, self._next = threading.Lock(), 0
        # The size of each finished chunk, or a failure.
        self.news: queue.SimpleQueue[int | BaseException] = queue.SimpleQueue()

    def stop(self) -> None:
        with self._lock:
            self._next = self._total

    def run(self) -> None:
        size = 1
        while chunk := self._claim(size):
            started_s = time.perf_counter()
            try:
                self._work(chunk.start, chunk.stop)
            except BaseException as failure:
                self.news.put(failure)
                return
            growth = _CHUNK_S / max(time.perf_counter() - started_s, _CHUNK_S / _MOST_GROWTH)
            size = max(1, min(int(len(chunk) * growth), self._largest))
            self.news.put(len(chunk))

    def _claim(self, size: int) -> range:
        with self._lock:
            start = self._next
            # Chunks shrink toward the end, so that the threads finish together.
            self._next += min(size, -((start - self._total) // self._workers))
            return range(start, self._next)
