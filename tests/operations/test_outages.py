"""A database that is frozen, locked, gone or out of space ends every wait, and comes back."""

import resource
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from pinchwave_client import UnavailableError
from tests.support.cases import USERS_M
from tests.support.locks import write_lock
from tests.support.model import drops
from tests.support.server import Server, refusal, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit and SIGSTOP")

FRAME = {"users_m": [[1, 2]]}
KEEP_ALL = {"window_frames": 10_000, "static_update": "manual"}
# Its updates take many seconds, and pass checkpoints all the while.
SLOW_UPDATES = {"algorithm": "reference", "mode": "static"}


@contextmanager
def size_limit(server):
    pid, limit = server.process.pid, resource.RLIMIT_FSIZE
    usual = resource.prlimit(pid, limit)
    resource.prlimit(pid, limit, (20_000, usual[1]))
    try:
        yield
    finally:
        with suppress(ProcessLookupError):
            resource.prlimit(pid, limit, usual)


def assert_all_refused_in_time(server, requests):
    with ThreadPoolExecutor(len(requests)) as pool:
        replies = list(pool.map(lambda r: server.http.request(r[0], r[1], json=r[2]), requests))
    assert {refusal(reply) for reply in replies} == {(503, "database_unavailable")}
    assert max(reply.elapsed.total_seconds() for reply in replies) < 10


def assert_all_refused_while_others_are_served(server, requests, served_paths):
    """Returns each served path's replies."""
    served = {path: [] for path in served_paths}
    with ThreadPoolExecutor() as pool:
        refused = pool.submit(assert_all_refused_in_time, server, requests)
        while not refused.done():
            for path, replies in served.items():
                # Shorter than any wait for the database.
                replies.append(server.http.get(path, timeout=3).raise_for_status())
            time.sleep(0.1)
        refused.result()
    return served


def test_a_size_limit_gives_503_and_recovers(sqlite_server):
    with sqlite_server.client(retries=0) as client:
        system = client.system("ap", KEEP_ALL)
        system.frames(drops(0, 20))
        with size_limit(sqlite_server):
            assert refusal(sqlite_server.http.get("/readyz")) == (503, "database_unavailable")
            with pytest.raises(UnavailableError) as refused:
                system.frames(drops(1, 20))
            assert (refused.value.status, refused.value.retry_after_s) == (503, 1)
            assert system.info().frames == 20
        assert sqlite_server.http.get("/readyz").is_success
        assert system.frame(USERS_M).frame == 21
    assert "The database failed" in sqlite_server.log()


@pytest.mark.slow
def test_a_full_file_system_is_not_ready_until_there_is_room(tmp_path):
    mount = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount += ['mount -t tmpfs -o size=8m none "$0" && exec "$@"', tmp_path]
    if subprocess.run([*mount, "true"]).returncode:
        pytest.skip("no file system can be mounted here")
    program = [*mount, sys.executable, "-m", "pinchwave"]
    with Server(f"sqlite:///{tmp_path}/a.db", program=program) as server:
        server.http.put("/v1/systems/ap", json=KEEP_ALL)
        filler = Path(f"/proc/{server.process.pid}/root{tmp_path}/filler")
        with pytest.raises(OSError, match="No space left"):
            filler.write_bytes(bytes(9 * 2**20))
        assert refusal(server.http.get("/readyz")) == (503, "database_unavailable")
        assert_all_refused_in_time(server, [("POST", "/v1/systems/ap/frames", FRAME)] * 3)
        filler.unlink()
        assert server.http.get("/readyz").is_success
        assert server.http.post("/v1/systems/ap/frames", json=FRAME).json()["frame"] == 1


@pytest.mark.slow
def test_a_full_disk_during_an_inline_update_holds_nothing_up(sqlite_server):
    server, config = sqlite_server, SLOW_UPDATES | {"static_update": "inline", "window_frames": 12}
    with server.client(retries=0) as client, ThreadPoolExecutor() as pool:
        system = client.system("ap", config)
        system.frames(drops(0, 11))
        last = pool.submit(system.frame, USERS_M)
        wait_until(lambda: [update.status for update in system.static_updates()] == ["running"])
        with size_limit(server):
            # It was stored before the disk filled, so it must not be refused.
            assert last.result().frame == 12
            assert_all_refused_in_time(server, [("POST", "/v1/systems/ap/frames", FRAME)] * 3)
            assert server.stop(timeout_s=20) == 0
        server.start().wait_ready()
        assert system.frame(USERS_M).frame == 13
        assert system.get_static_update(1).status == "applied"


@pytest.mark.slow
def test_another_programs_lock_refuses_writes_and_holds_no_read_up(database_url):
    systems = [f"/v1/systems/{name}" for name in "abcde"]
    # Enough to take every thread that changes designs, and to leave some of each kind queued.
    writes = [("POST", f"{system}/frames", FRAME) for system in systems * 3]
    writes += [("PUT", f"{system}/design", {"split": 0.3}) for system in systems * 3]
    writes.append(("GET", "/readyz", None))
    reads = ["/v1/systems", "/metrics"]
    reads += [systems[0] + path for path in ("", "/window", "/static-updates", "/static-updates/1")]
    with Server(database_url) as server:
        with server.client() as client:
            for name in "abcde":
                system = client.system(name, KEEP_ALL | {"mode": "dynamic_per_slot"})
                system.frames(drops(0, 4))
                system.static_update()
        with write_lock(database_url):
            served = assert_all_refused_while_others_are_served(server, writes, reads)
        assert {reply.json()["frames"] for reply in served[systems[0]]} == {4}
        assert server.http.post(f"{systems[0]}/frames", json=FRAME).json()["frame"] == 5


@pytest.mark.slow
def test_a_frozen_postgres_ends_every_wait(postgres):
    names = [f"ap-{number}" for number in range(40)]
    requests = [("POST", f"/v1/systems/{name}/frames", FRAME) for name in names + names[:1] * 20]
    requests += [("GET", "/readyz", None), ("GET", "/v1/systems", None)] * 5
    requests += [("GET", f"/v1/systems/{name}", None) for name in names[:10]]
    with Server(postgres.new_database()) as server, ThreadPoolExecutor() as pool:
        for name in names:
            server.http.put(f"/v1/systems/{name}", json=KEEP_ALL)
        with server.client() as client:
            tuned = client.system("tuned", KEEP_ALL | SLOW_UPDATES)
            tuned.frames(drops(0, 600))
            path = "/v1/systems/tuned/static-updates"
            waiting = pool.submit(server.http.post, path, json={"wait_s": 3600})
            wait_until(lambda: [update.status for update in tuned.static_updates()] == ["running"])
        with postgres.frozen():
            assert_all_refused_while_others_are_served(server, requests, ["/healthz", "/metrics"])
            # The update is queued and will be applied, which a 503 would deny.
            assert waiting.result(timeout=10).status_code == 202
        assert server.http.get("/readyz").is_success
        assert server.http.post("/v1/systems/ap-0/frames", json=FRAME).json()["frame"] == 1
        with postgres.frozen():
            assert server.stop(timeout_s=30) == 0
        assert "Traceback" not in server.log()


@pytest.mark.slow
def test_a_worker_that_dies_while_postgres_is_down_is_replaced(postgres):
    with Server(postgres.new_database(), "--workers", "2") as server:
        wait_until(lambda: server.log().count("Ready after") == 2)
        server.http.put("/v1/systems/ap")
        postgres.stop()
        try:
            assert_all_refused_in_time(server, [("POST", "/v1/systems/ap/frames", FRAME)])
            for worker in server.workers():
                worker.kill()
            wait_until(lambda: server.log().count("Ready after") == 4 or server.has_exited())
            assert all(map(psutil.Process.is_running, server.workers()))
            probes = [server.http.get(path).status_code for path in ("/healthz", "/readyz")]
            assert probes == [200, 503]
        finally:
            postgres.start()
        assert server.http.post("/v1/systems/ap/frames", json=FRAME).json()["frame"] == 1
        assert server.stop() == 0
