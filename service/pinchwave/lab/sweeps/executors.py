"""Where calls run: on this machine's cores, or on a Dask cluster."""

import itertools
import queue
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from pinchwave.lab.sweeps.pool import WorkerPool

Submit = Callable[[Callable[[Any], Any], Any], Future[Any]]
_Argument = TypeVar("_Argument")
_Result = TypeVar("_Result")

# Enough to keep a large cluster busy, without a future in memory for each of a million trials.
_MOST_SUBMITTED = 4096


@contextmanager
def local(workers: int) -> Iterator[Submit]:
    pool, threads = WorkerPool(), ThreadPoolExecutor(workers)
    try:
        for _ in range(workers):
            pool.start_worker()
        yield lambda function, argument: threads.submit(pool.call, function, argument)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        pool.close()
        threads.shutdown()


def as_finished(
    submit: Submit, function: Callable[[_Argument], _Result], arguments: Mapping[int, _Argument]
) -> Iterator[tuple[int, _Result]]:
    """Each argument's key with its result, in the order in which they finish."""
    finished: queue.SimpleQueue[Future[_Result]] = queue.SimpleQueue()
    keys: dict[Future[_Result], int] = {}
    waiting = iter(arguments.items())
    for _ in arguments:
        for key, argument in itertools.islice(waiting, _MOST_SUBMITTED - len(keys)):
            future = submit(function, argument)
            keys[future] = key
            future.add_done_callback(finished.put)
        future = finished.get()
        yield keys.pop(future), future.result()
