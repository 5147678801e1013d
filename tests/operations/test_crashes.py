"""Real processes, killed, stopped and starved of their database."""

import random
import resource
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pytest

from pinchwave_client import UnavailableError
from tests.support.cases import USERS_M
from tests.support.model import drops
from tests.support.server import Server, wait_until

KEEP_ALL = {"window_frames": 10_000, "static_update": "manual"}


@pytest.fixture
def sqlite_server(tmp_path):
    with Server(f"sqlite:///{tmp_path}/a.db") as running:
        yield running


def test_acknowledged_frames_survive_repeated_kills(sqlite_server):
    server, done, acknowledged = sqlite_server, Event(), {}

    def send(system, seed):
        for number, users_m in enumerate(drops(seed, 3000)):
            frame_id = f"{seed}-{number}"
            acknowledged[frame_id] = system.frame(users_m, frame_id=frame_id)
            if done.is_set():
                return

    with server.client(retries=12) as client, ThreadPoolExecutor() as pool:
        system = client.system("ap", KEEP_ALL | {"max_move_m": 0.1})
        senders = [pool.submit(send, system, seed) for seed in range(3)]
        try:
            for more in random.Random(0).sample(range(10, 60), 4):
                enough = len(acknowledged) + more
                wait_until(lambda enough=enough: len(acknowledged) >= enough)
                server.kill()
                server.start().wait_ready()
        finally:
            done.set()
        for sender in senders:
            sender.result()
        window = system.window()
    assert {sample.frame_id: sample.decision for sample in window} == acknowledged
    assert [sample.frame for sample in window] == list(range(1, len(acknowledged) + 1))
    assert np.abs(np.diff([s.decision.positions_m for s in window], axis=0)).max() <= 0.1


def test_an_update_cut_off_by_a_kill_runs_again(sqlite_server):
    with sqlite_server.client() as client:
        system = client.system("ap", KEEP_ALL | {"mode": "static"})
        system.frames(drops(0, 400))
        system.static_update(wait_s=0)
        wait_until(lambda: system.get_static_update(1).status == "running")
        sqlite_server.kill()
        sqlite_server.start().wait_ready()
        update = system.get_static_update(1, wait_s=90)
    assert (update.status, update.design.version) == ("applied", 2)


def test_sigterm_finishes_requests_and_hands_back_updates(sqlite_server):
    server = sqlite_server
    slow = KEEP_ALL | {"algorithm": "reference"}
    with server.client(retries=0) as client, ThreadPoolExecutor() as pool:
        tuned, busy = client.system("tuned", slow | {"mode": "static"}), client.system("busy", slow)
        tuned.frames(drops(0, 600))
        batch = pool.submit(busy.frames, drops(0, 50))
        path = "/v1/systems/tuned/static-updates"
        waiting = pool.submit(server.http.post, path, json={"wait_s": 3600})
        wait_until(lambda: [u.status for u in tuned.static_updates()] == ["running"])
        time.sleep(0.2)
        assert server.stop() == 0
        assert (len(batch.result()), waiting.result().status_code) == (50, 202)
        server.start().wait_ready()
        assert busy.info().frames == 50
        assert not tuned.get_static_update(1).ended
    assert "Traceback" not in server.log()


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_full_disk_gives_503_and_recovers(sqlite_server):
    pid, limit = sqlite_server.process.pid, resource.RLIMIT_FSIZE
    with sqlite_server.client(retries=0) as client:
        system = client.system("ap", KEEP_ALL)
        system.frames(drops(0, 20))
        usual = resource.prlimit(pid, limit)
        resource.prlimit(pid, limit, (20_000, usual[1]))
        with pytest.raises(UnavailableError) as refused:
            system.frames(drops(1, 20))
        assert (refused.value.status, refused.value.retry_after_s) == (503, 1)
        assert system.info().frames == 20
        resource.prlimit(pid, limit, usual)
        assert system.frame(USERS_M).frame == 21
    assert "The database failed" in sqlite_server.log()


def test_an_unreachable_database_gives_503_and_recovers(postgres):
    with Server(postgres.new_database()) as server, server.client(retries=0) as client:
        system = client.system("ap")
        system.frame(USERS_M)
        postgres.server.stop()
        try:
            with pytest.raises(UnavailableError):
                system.frame(USERS_M)
            probes = [server.http.get(path).status_code for path in ("/healthz", "/readyz")]
            assert probes == [200, 503]
        finally:
            postgres.server.start()
        assert system.frame(USERS_M).frame == 2
