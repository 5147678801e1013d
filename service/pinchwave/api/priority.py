"""Static updates pause for frames, with which they share the interpreter's lock."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# However busy the server is, an update waits at most this many times as long as it has worked.
_WAIT_PER_WORK = 3.0
_MOST_SAVED_WAIT_S = 0.05
# Between checkpoints, a frame waits this long for the lock each time. Python's default is 5 ms.
_SWITCH_INTERVAL_S = 0.0005
_SLEEP_S = 0.00005
_QUIET_S = 1.0


class _UpdateThread(threading.local):
    resumed_s = 0.0
    saved_s = 0.0


class FramePriority:
    def __init__(self) -> None:
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        self._requests = 0
        self._no_frames = threading.Event()
        self._no_frames.set()
        self._threads = _UpdateThread()
        self._last_frame_s = 0.0

    @contextmanager
    def frame_in_flight(self) -> Iterator[None]:
        """Use it from the event loop only."""
        self._requests += 1
        self._last_frame_s = time.perf_counter()
        self._no_frames.clear()
        try:
            yield
        finally:
            self._requests -= 1
            if not self._requests:
                self._no_frames.set()

    def give_way(self) -> None:
        """Waits for a gap between frames. Called often by each thread that runs updates."""
        own, paused_s = self._threads, time.perf_counter()
        if self._no_frames.is_set() and paused_s - own.resumed_s < _SWITCH_INTERVAL_S:
            return
        saved_s = min(own.saved_s + _WAIT_PER_WORK * (paused_s - own.resumed_s), _MOST_SAVED_WAIT_S)
        if paused_s - self._last_frame_s < _QUIET_S:
            # NumPy drops and retakes the lock so often that the event loop, which has yet to
            # announce a new frame, would neither win it nor time out and force a switch.
            time.sleep(_SLEEP_S)
        self._no_frames.wait(max(saved_s, 0.0))
        own.resumed_s = time.perf_counter()
        own.saved_s = saved_s - (own.resumed_s - paused_s)
