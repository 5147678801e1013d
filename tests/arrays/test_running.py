"""Threads, forks, Ctrl-C, progress and memory."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pinchwave
from pinchwave.arrays.chunks import run_in_chunks
from tests.support.model import drops

CONFIG = {"num_elements": 4, "effort": "low", "time_limit_ms": 600_000}
USERS_M = drops(0, 60)
needs_posix = pytest.mark.skipif(os.name != "posix", reason="forks and signals")


def rates(users_m):
    return pinchwave.solve(users_m, CONFIG, workers=2).rates


def our_threads():
    return [thread for thread in threading.enumerate() if thread.name == "pinchwave-arrays"]


@pytest.mark.parametrize(("total", "workers"), [(0, 2), (1, 4), (7, 3), (5000, 1), (5000, 8)])
def test_chunks_cover_each_drop_once(total, workers):
    chunks = []
    run_in_chunks(lambda *ends: chunks.append(range(*ends)), total, 99, workers, lambda *_: None)
    assert sorted(drop for chunk in chunks for drop in chunk) == list(range(total))
    assert all(0 < len(chunk) <= 99 for chunk in chunks)


def test_a_failure_on_another_thread_reaches_the_caller():
    def work(start, stop):
        if start == 50:
            raise MemoryError

    with pytest.raises(MemoryError):
        run_in_chunks(work, 100, 1, 2, lambda *_: None)


@needs_posix
def test_ctrl_c_does_not_wait_for_a_slow_drop():
    released, finished = threading.Event(), []

    def work(start, stop):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        finished.append(released.wait(60))

    with pytest.raises(KeyboardInterrupt):
        run_in_chunks(work, 100, 1, 1, lambda *_: None)
    assert not finished
    released.set()


def test_threads_may_solve_at_once():
    with ThreadPoolExecutor(4) as threads:
        parts = list(threads.map(rates, np.split(USERS_M, 6)))
    assert np.array_equal(np.concatenate(parts), rates(USERS_M))


@needs_posix
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_forked_in_the_middle_of_a_call_solves_too():
    found = []

    def fork(done, total):
        if done and not found:
            with multiprocessing.get_context("fork").Pool(2) as pool:
                found.extend(pool.map_async(rates, np.split(USERS_M, 2)).get(timeout=120))

    solved = pinchwave.solve(np.tile(USERS_M, (5, 1, 1)), CONFIG, workers=2, progress=fork)
    assert np.array_equal(np.concatenate(found), solved.rates[-len(USERS_M) :])


def test_progress_rises_to_the_total_on_the_calling_thread():
    reports = []

    def report(done, total):
        reports.append((done, total, threading.get_ident()))

    pinchwave.solve(USERS_M.reshape(3, 20, 6, 2), CONFIG, progress=report)
    done, totals, threads = zip(*reports, strict=True)
    assert (done[0], done[-1], set(totals), set(threads)) == (0, 60, {60}, {threading.get_ident()})
    assert list(done) == sorted(set(done))


def test_progress_is_printed_only_when_asked_for_away_from_a_terminal(capsys):
    pinchwave.solve(USERS_M, CONFIG)
    assert capsys.readouterr() == ("", "")
    pinchwave.solve(USERS_M, CONFIG, progress=True)
    assert capsys.readouterr().err.endswith("Drops: 60/60\n")


@needs_posix
def test_ctrl_c_ends_hours_of_work_and_leaves_no_thread():
    def interrupt(done, total):
        if done:
            signal.raise_signal(signal.SIGINT)

    endless_m = np.broadcast_to(USERS_M[0], (1_000_000, 6, 2))
    with pytest.raises(KeyboardInterrupt):
        pinchwave.solve(endless_m, {"effort": "high"}, workers=2, progress=interrupt)
    for thread in our_threads():
        thread.join(30)
    assert not our_threads()


@needs_posix
@pytest.mark.slow
def test_on_a_terminal_long_work_shows_a_bar_and_takes_ctrl_c():
    import pty

    code = "import numpy, pinchwave; pinchwave.solve(numpy.ones((500_000, 6, 2)).cumsum(1))"
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen([sys.executable, "-c", code], stderr=theirs, env=environment) as process:
        os.close(theirs)
        try:
            shown = b""
            while b"/500000" not in shown:
                shown += os.read(ours, 4096)
            process.send_signal(signal.SIGINT)
            while b"KeyboardInterrupt" not in shown:
                shown += os.read(ours, 4096)
            assert process.wait(30) == -signal.SIGINT
        finally:
            process.kill()
            os.close(ours)


def test_broadcast_input_takes_little_memory_beyond_the_results():
    users_m = drops(0, 500).astype(np.float32)
    layouts_m = np.linspace(np.arange(10), 40 + np.arange(10), 400)[:, None, None]
    pinchwave.evaluate(users_m[0], layouts_m[0])
    tracemalloc.start()
    try:
        scored = pinchwave.evaluate(users_m, layouts_m, shadowing_db=np.ones(6), workers=2)
        results, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert scored.rates.shape == (400, 500, 6)
    assert peak - results < 16e6 < results / 3
