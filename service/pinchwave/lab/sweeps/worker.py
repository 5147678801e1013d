"""A worker process: pickled calls on standard input, their outcomes on standard output."""

import os
import pickle
import queue
import sys
import threading
from importlib import import_module
from typing import Any

from pinchwave_client import PinchwaveError


def _receive(calls: queue.SimpleQueue[Any]) -> None:
    try:
        while True:
            calls.put(pickle.load(sys.stdin.buffer))
    except (EOFError, pickle.UnpicklingError):
        os._exit(0)  # The parent is gone, perhaps killed. Stop even in the middle of a trial.


def main() -> None:
    # Nothing that a library prints may end up among the replies.
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # Done before the first call, so that it overlaps with another worker's check of the grid.
    import_module("pinchwave.local")
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(calls,), daemon=True).start()
    while True:
        function, argument = calls.get()
        try:
            outcome = function(argument)
        except PinchwaveError as error:
            outcome = error
        try:
            pickle.dump(outcome, replies)
            replies.flush()
        except BrokenPipeError:
            os._exit(0)


if __name__ == "__main__":
    try:
        main()
    except Exception:
        sys.excepthook(*sys.exc_info())
        os._exit(1)  # An ordinary exit would wait for the thread that holds standard input.
