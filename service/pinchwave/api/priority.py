"""Static updates pause for frames, with which they share the interpreter's lock."""

import math
import sys
import threading
import time

# However busy the server is, an update waits at most this many times as long as it has worked.
_WAIT_PER_WORK = 3.0
_MOST_SAVED_WAIT_S = 0.05
# An update that has waited its longest then has the lock to itself for this long. Side by side,
# it and the frames would trade the lock at every call into NumPy or SQLite, and both slow down.
_TURN_S = 0.001
# A shorter gap between frames is not worth resuming for.
_GAP_S = 0.001
# Between checkpoints, a frame waits this long for the lock each time. Python's default is 5 ms.
_SWITCH_INTERVAL_S = 0.0005
_SLEEP_S = 0.00005
_QUIET_S = 1.0


class _UpdateThread(threading.local):
    resumed_s = 0.0
    saved_s = 0.0


class FramePriority:
    """Enter it, from the event loop only, for as long as a frame is in flight."""

    def __init__(self) -> None:
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        self._requests = 0
        self._threads = _UpdateThread()
        self._last_frame_s = self._turn_ends_s = -math.inf

    def __enter__(self) -> None:
        self._requests += 1
        if (left_s := self._turn_ends_s - time.perf_counter()) > 0:
            time.sleep(left_s)

    def __exit__(self, *_: object) -> None:
        self._last_frame_s = time.perf_counter()
        self._requests -= 1

    def give_way(self) -> None:
        """Waits for a gap between frames, or for its turn. Called often by each update thread."""
        own, paused_s = self._threads, time.perf_counter()
        worked_s = paused_s - own.resumed_s
        if paused_s < self._turn_ends_s or (worked_s < _SWITCH_INTERVAL_S and not self._is_busy()):
            return
        saved_s = min(own.saved_s + _WAIT_PER_WORK * worked_s, _MOST_SAVED_WAIT_S)
        if paused_s - self._last_frame_s < _QUIET_S and not self._is_busy():
            # NumPy drops and retakes the lock so often that the event loop, which has yet to
            # announce a new frame, would neither win it nor time out and force a switch.
            time.sleep(_SLEEP_S)
        while self._is_busy():
            if (left_s := paused_s + saved_s - time.perf_counter()) <= 0:
                self._turn_ends_s = time.perf_counter() + _TURN_S
                break
            time.sleep(min(left_s, _WAIT_PER_WORK * _TURN_S))
        own.resumed_s = time.perf_counter()
        own.saved_s = max(saved_s - (own.resumed_s - paused_s), 0.0)

    def _is_busy(self) -> bool:
        return bool(self._requests) or time.perf_counter() - self._last_frame_s < _GAP_S
