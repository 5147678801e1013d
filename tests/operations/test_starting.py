"""A server becomes ready, or exits with the cause."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pinchwave.solvers.kernels.cache import cache_directory
from pinchwave.solvers.layouts.guides.compiled.responses import fill_survey
from pinchwave.solvers.warm_up import warm_up
from tests.support.server import Server, refusal, wait_until

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
NO_FRAME_COMPILES = """
from numba.core.dispatcher import Dispatcher
from pinchwave import LocalClient
from pinchwave.solvers.warm_up import warm_up
from tests.support.combinations import random_systems, run

warm_up()
Dispatcher.compile = None
with LocalClient() as client:
    for config, design, frames in random_systems(seed=1, count=60):
        run(client, config, design, frames)
"""
BROKEN_COMPILER = """
from numba.core.dispatcher import Dispatcher

def fail(*_):
    raise MemoryError("the compiler is broken")

Dispatcher.compile = fail
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_cache_that_is_both_truncated_and_full_costs_only_a_compilation(tmp_path):
    warm_up()
    # Only a small kernel's files are damaged, since compiling all would take over a minute.
    own = Path(fill_survey.stats.cache_path)
    for folder in cache_directory().glob("kernels-*"):
        if folder != own:
            (tmp_path / folder.name).symlink_to(folder)
    (index,) = shutil.copytree(own, tmp_path / own.name).glob("*fill_survey*.nbi")
    os.truncate(index, index.stat().st_size // 2)
    program = ["prlimit", "--fsize=10000", sys.executable, "-m", "pinchwave"]
    server = Server("sqlite://", env={"NUMBA_CACHE_DIR": str(tmp_path)}, program=program)
    with server, server.client() as client:
        assert client.solve([[1, 2]], {"guides_y_m": [-2, 2]}).status == "ok"
        assert server.log().count("Compiling afresh") == 1
        assert server.log().count("File too large") == 1


def test_a_server_that_is_compiling_says_so_and_can_be_stopped(tmp_path):
    (tmp_path / "file").touch()
    server = Server("sqlite://", env={"NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache")}).start()
    try:
        wait_until(lambda: "Uvicorn running" in server.log())
        assert server.http.get("/healthz").status_code == 200
        assert server.http.put("/v1/systems/ap").status_code == 201
        for probe in "/acceptz", "/readyz":
            assert refusal(server.http.get(probe)) == (503, "starting")
        assert server.stop() == 0
        assert "Ready after" not in server.log()
    finally:
        server.__exit__()


def test_no_frame_compiles_once_the_server_is_ready():
    subprocess.run([sys.executable, "-c", NO_FRAME_COMPILES], check=True, cwd=ROOT)


@pytest.mark.parametrize("workers", ["1", "2"])
def test_solvers_that_cannot_be_compiled_end_the_server_with_the_cause(tmp_path, workers):
    (tmp_path / "sitecustomize.py").write_text(BROKEN_COMPILER)
    env = {"PYTHONPATH": os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])}
    server = Server(f"sqlite:///{tmp_path}/a.db", "--workers", workers, env=env).start()
    try:
        assert server.process.wait(60) != 0
        assert "the compiler is broken" in server.log()
    finally:
        server.__exit__()
