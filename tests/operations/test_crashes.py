"""Real processes, killed."""

import random
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pytest

from tests.support.model import drops
from tests.support.server import wait_until

KEEP_ALL = {"window_frames": 10_000, "static_update": "manual"}


@pytest.mark.slow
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


@pytest.mark.slow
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
