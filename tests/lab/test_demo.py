import re
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack
from itertools import islice

import httpx
import numpy as np
import psutil
import pytest

from pinchwave.lab import demo
from pinchwave_client import Client
from tests.support.server import clean_environment, free_port

# The command with another default port, since the real one may belong to someone else.
PROGRAM = """
import importlib, sys
from pinchwave.cli import main
importlib.import_module("pinchwave.cli.demo")._DEFAULT_PORT = int(sys.argv.pop(1))
main()
"""


@pytest.fixture
def start(tmp_path):
    """Starts a demo whose temporary and data folders are all in `tmp_path`."""

    def started(*options, default_port=0, **variables):
        folders = {"TMPDIR": str(tmp_path), "XDG_DATA_HOME": str(tmp_path)}
        process = subprocess.Popen(
            [sys.executable, "-c", PROGRAM, str(default_port), "demo", *options],
            env=clean_environment(PYTHONUNBUFFERED="", **folders, **variables),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        stack.enter_context(process)
        stack.callback(process.kill)
        return process

    with ExitStack() as stack:
        yield started


@pytest.fixture
def taken_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


def read_until(process, pattern):
    for line in process.stdout:
        if found := re.search(pattern, line):
            return found
    pytest.fail(process.stderr.read())


def address(process):
    return re.fullmatch(r"Live view: (http://127\.0\.0\.1:\d+)/\n", process.stdout.readline())[1]


def assert_clean_end(process, tmp_path):
    assert (process.wait(60), process.stderr.read()) == (0, "")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_static_update_lifts_the_efficiency_and_ctrl_c_ends_it(start, tmp_path):
    port = free_port()
    process = start(
        default_port=port,
        PINCHWAVE_DATABASE=f"sqlite:///{tmp_path}/real.db",
        PINCHWAVE_API_KEY="of-the-real-server",
        PINCHWAVE_WORKERS="nonsense",
    )
    url = address(process)
    assert url == f"http://127.0.0.1:{port}"
    assert "The room from above" in httpx.get(url, trust_env=False, timeout=60).text

    said = read_until(process, r"lifted the energy efficiency from (\d+) to (\d+) bit/J/Hz")
    with Client(url) as client:
        system = client.system("demo")
        [update], window = system.static_updates(), system.window()
    assert int(said[1]) == round(update.energy_efficiency_before)
    assert int(said[2]) == round(update.energy_efficiency_after)
    before, after = (
        np.mean([s.decision.energy_efficiency for s in window if s.decision.design_version == v])
        for v in (1, 2)
    )
    assert after > 1.25 * before
    assert psutil.Process(process.pid).children() == []
    assert [path.name for path in tmp_path.glob("*/*.db")] == ["demo.db"]

    process.send_signal(signal.SIGINT)
    assert_clean_end(process, tmp_path)


@pytest.mark.slow
def test_it_avoids_a_taken_default_port_and_ends_after_its_duration(start, tmp_path, taken_port):
    process = start("--duration", "1", "--scene", "warehouse", default_port=taken_port)
    assert not address(process).endswith(f":{taken_port}")
    read_until(process, "6 pickers walk")
    assert_clean_end(process, tmp_path)


@pytest.mark.slow
def test_sigterm_ends_it_while_it_starts(start, tmp_path):
    process = start()
    address(process)
    process.terminate()
    assert_clean_end(process, tmp_path)


def test_a_port_that_was_asked_for_is_not_swapped(start, taken_port):
    process = start("--port", str(taken_port))
    output, errors = process.communicate(timeout=60)
    assert (process.returncode, output) == (1, "")
    assert errors.startswith(f"Error: Cannot listen on port {taken_port}: Address already in use.")


def test_the_story_repeats_for_late_viewers(local, monkeypatch):
    monkeypatch.setattr(demo, "UNTUNED_FRAMES", 20)
    monkeypatch.setattr(demo, "ROUND_FRAMES", 30)
    system, news = local.system("demo", demo.CONFIG), []
    for line in islice(demo.play(system), 55):
        news += [line] if line else []
        for update in system.static_updates():
            system.get_static_update(update.id, wait_s=None)

    assert ["lifted" in line for line in news] == [False, True, False, True]
    decisions = [sample.decision for sample in system.window()]
    assert (decisions[30].design_version, decisions[30].split) == (3, [0.5] * 10)
    assert decisions[-1].energy_efficiency > 1.25 * decisions[49].energy_efficiency
