"""One seed gives the same bytes, whatever runs the sweep and however it is interrupted."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import psutil
import pytest

import pinchwave
from pinchwave_client import ConflictError, ServerError
from tests.support.server import wait_until

VARY = {"algorithm": ["fast", "reference"], "num_elements": [2, 4]}
CONFIG = {"window_frames": 4}
OPTIONS = {"trials": 4, "frames": 4, "seed": 7}
TOTAL = 16
needs_posix = pytest.mark.skipif(os.name != "posix", reason="signals to a process group")


def results(folder):
    return [(folder / name).read_bytes() for name in ("trials.csv", "summary.csv", "plot.png")]


def finished(folder):
    journal = folder / "journal.jsonl"
    return journal.read_bytes().count(b"\n") - 1 if journal.exists() else 0


def workers_of(process):
    found = []
    for child in process.children(recursive=True):
        with suppress(psutil.Error):
            if "pinchwave.lab.sweeps.worker" in child.cmdline():
                found.append(child)
    return found


def ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def command(folder, *options):
    (folder / "config.json").write_text('{"window_frames": 4}')
    words = "sweep --vary algorithm=fast,reference --vary num_elements=2,4 --config config.json"
    words += " --trials 4 --frames 4 --seed 7 --out out"
    with psutil.Popen(
        [sys.executable, "-m", "pinchwave", *words.split(), *options],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.kill()


@pytest.fixture(scope="module")
def baseline(tmp_path_factory):
    out = tmp_path_factory.mktemp("baseline")
    pinchwave.sweep(VARY, CONFIG, **OPTIONS, out=out, workers=1)
    return out


@pytest.mark.slow
def test_a_script_without_a_main_guard_runs_once_on_two_workers(tmp_path, baseline):
    call = f"pinchwave.sweep({VARY}, {CONFIG}, **{OPTIONS}, out='out', workers=2)"
    (tmp_path / "script.py").write_text(f"import pinchwave\nprint('start')\nprint(len({call}))")
    ran = subprocess.run(
        [sys.executable, "script.py"],
        cwd=tmp_path,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "2"},
        capture_output=True,
        text=True,
        timeout=180,
    )
    assert (ran.returncode, ran.stdout, ran.stderr) == (0, f"start\n{TOTAL}\n", "")
    assert results(tmp_path / "out") == results(baseline)


@needs_posix
@pytest.mark.slow
def test_ctrl_c_then_a_kill_then_a_torn_line_change_nothing(tmp_path, baseline):
    out = tmp_path / "out"
    with command(tmp_path, "--workers", "2") as process:
        wait_until(lambda: finished(out) >= 1)
        workers = workers_of(process)
        os.killpg(process.pid, signal.SIGINT)
        _, said = process.communicate(timeout=60)
    assert process.returncode == 130
    assert said.endswith("Stopped. Run the same command to resume.\n")
    assert "Traceback" not in said
    assert [ended(worker) for worker in workers] == [True, True]

    earlier = finished(out)
    with command(tmp_path, "--workers", "1") as process:
        wait_until(lambda: finished(out) > earlier)
        (worker,) = workers_of(process)
        process.kill()
        wait_until(lambda: ended(worker))
        assert "Traceback" not in process.communicate(timeout=60)[1]

    journal = out / "journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:-9])
    kept = finished(out)
    assert 0 < kept < TOTAL
    with command(tmp_path) as process:
        printed, said = process.communicate(timeout=120)
    assert said.startswith(f"Trials: {kept}/{TOTAL}\n")
    assert printed.split() == ["out/trials.csv", "out/summary.csv", "out/plot.png"]
    assert finished(out) == TOTAL + 1  # The torn line stays, and only its trial ran twice.
    assert results(out) == results(baseline)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_bytes_and_keeps_no_process(tmp_path, baseline):
    from distributed import LocalCluster

    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", **quiet) as cluster:
        with command(tmp_path, "--scheduler", cluster.scheduler_address) as process:
            wait_until(lambda: finished(tmp_path / "out") >= 1 or process.poll() is not None)
            assert not workers_of(process)
            assert workers_of(psutil.Process())
            _, said = process.communicate(timeout=120)
        assert process.returncode == 0, said
        assert not workers_of(psutil.Process())
    assert results(tmp_path / "out") == results(baseline)


@pytest.mark.slow
def test_a_worker_that_dies_is_an_error_and_not_a_hang():
    def kill_workers(done, _):
        for worker in workers_of(psutil.Process()) if done == 1 else ():
            worker.kill()

    with pytest.raises(ServerError, match="A worker process ended"):
        pinchwave.sweep(VARY, CONFIG, **OPTIONS, workers=1, progress=kill_workers)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 8},
        {"trials": 5},
        {"frames": 5},
        {"config": {"window_frames": 5}},
        {"vary": VARY | {"num_elements": [4, 2]}},
        {"vary": dict(reversed(VARY.items()))},
    ],
)
def test_other_settings_are_refused_by_name(baseline, change):
    before = {path: path.read_bytes() for path in baseline.iterdir()}
    with pytest.raises(ConflictError, match=rf"other settings \({next(iter(change))}\)"):
        pinchwave.sweep(**{"vary": VARY, "config": CONFIG} | OPTIONS | change, out=baseline)
    assert {path: path.read_bytes() for path in baseline.iterdir()} == before
