"""A server becomes ready, or exits with the cause."""

import os
import shutil
import sys

import pytest

from pinchwave.solvers.kernels.cache import cache_directory
from pinchwave.solvers.warm_up import warm_up
from tests.support.server import Server, wait_until

pytestmark = pytest.mark.slow

BROKEN_COMPILER = """
from numba.core.dispatcher import Dispatcher

def fail(*_):
    raise MemoryError("the compiler is broken")

Dispatcher.compile = fail
"""


@pytest.fixture
def index(tmp_path):
    """In a copy of the cache, the index of the kernel that is quickest to compile again."""
    warm_up()
    copy = shutil.copytree(cache_directory(), tmp_path / cache_directory().name)
    indexes = copy.rglob("*.nbi")
    return min(indexes, key=lambda i: sum(f.stat().st_size for f in i.parent.glob(f"{i.stem}.*")))


def assert_serves(cache, **options):
    server = Server("sqlite://", env={"NUMBA_CACHE_DIR": str(cache)}, **options)
    with server, server.client() as client:
        assert client.solve([[1, 2]]).status == "ok"
        assert server.http.get("/readyz").is_success


def test_truncated_cache_files_are_compiled_afresh(tmp_path, index):
    for path in index.parent.glob(f"{index.stem}.*"):
        os.truncate(path, path.stat().st_size // 2)
    assert_serves(tmp_path)


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_cache_that_is_full_is_done_without(tmp_path, index):
    for path in index.parent.glob(f"{index.stem}.*"):
        path.unlink()
    assert_serves(tmp_path, program=["prlimit", "--fsize=2000", sys.executable, "-m", "pinchwave"])


def test_the_server_starts_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    server = Server("sqlite://", env={"NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache")}).start()
    try:
        wait_until(lambda: "Uvicorn running" in server.log())
        assert server.http.get("/healthz").status_code == 200
        assert server.http.get("/readyz").json()["code"] == "starting"
        with server.client(retries=12) as client:
            assert client.solve([[1, 2]]).status == "ok"
        assert server.http.get("/readyz").status_code == 200
    finally:
        server.__exit__()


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
