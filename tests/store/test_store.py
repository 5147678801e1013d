"""One suite, on SQLite and on PostgreSQL. Each controller stands for a process."""

import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from threading import Event

import numpy as np
import pytest
import sqlalchemy as sa

from pinchwave.control import decisions, frame_jobs, intake, runner
from pinchwave.control.controller import Controller
from pinchwave.control.quick_frames import is_quick
from pinchwave.solvers.updates.propose import propose
from pinchwave.store import engines, frames, systems, updates
from pinchwave.store.database import Database
from pinchwave.store.errors import WouldWaitError
from pinchwave_client import Config, ConflictError, Decision, Frame, NotFoundError, UnavailableError
from pinchwave_client.wire.requests import Batch, DesignChange, UpdateRequest
from tests.support.checks import untimed
from tests.support.locks import write_lock
from tests.support.model import drops
from tests.support.server import wait_until

QUICK = {"mode": "dynamic_per_slot", "static_update": "manual"}
FRAME = Frame(users_m=[[1, 2]])


def filled(controller, frames=6, **config):
    controller.put_system("ap", Config(**QUICK | config))
    controller.batch("ap", Batch(frames=[{"users_m": m} for m in drops(0, frames)]))
    return controller


def everything(controller):
    return (
        controller.list_systems(None, 10),
        controller.window("ap", None, 100),
        controller.list_updates("ap", None, 100),
    )


def test_everything_survives_reopening(opened):
    first = filled(opened())
    first.frame("ap", Frame(users_m=[[1, 2]], frame_id="'; DROP TABLE frames; -- %s :é"))
    first.start_update("ap", UpdateRequest(wait_s=60))
    before = everything(first)
    first.close()
    assert everything(opened()) == before
    assert before[0].items[0].design.version == 2


def test_pages_end_and_sort_alike_everywhere(opened):
    controller = opened()
    for name in ("b", "B", "a.2", "a-1"):
        controller.put_system(name, Config())
    first = controller.list_systems(None, 2)
    second = controller.list_systems(first.next_after, 2)
    assert [info.name for info in first.items + second.items] == ["B", "a-1", "a.2", "b"]
    assert second.next_after is None
    page = filled(controller).window("ap", 1, 3)
    assert ([sample.frame for sample in page.items], page.next_after) == ([2, 3, 4], 4)


def test_racing_processes_number_frames_without_gaps_and_store_an_id_once(opened):
    replicas = [filled(opened(), frames=0), opened(), opened()]

    def send(replica):
        return [replica.frame("ap", Frame(users_m=[[n, 2]], frame_id=n)) for n in range(40)] + [
            replica.frame("ap", FRAME) for _ in range(20)
        ]

    with ThreadPoolExecutor() as pool:
        results = list(pool.map(send, replicas))
    assert results[0][:40] == results[1][:40] == results[2][:40]
    assert {d.frame for result in results for d in result} == set(range(1, 101))
    assert [s.decision.frame for s in replicas[0].window("ap", None, 200).items] == [*range(1, 101)]


def test_a_batch_is_not_starved_by_single_frames(opened, monkeypatch):
    monkeypatch.setattr(intake, "_MAX_LOST_RACES", 1)
    batcher, rival, done = filled(opened(), frames=0, window_frames=10_000), opened(), Event()

    def interrupt():
        while not done.is_set():
            rival.frame("ap", FRAME)

    with ThreadPoolExecutor() as pool:
        interrupting = pool.submit(interrupt)
        try:
            decisions = batcher.batch("ap", Batch(frames=[FRAME] * 500)).decisions
        finally:
            done.set()
        interrupting.result()
    first = decisions[0].frame
    assert first > 1
    assert [sample.decision for sample in rival.window("ap", first - 1, 500).items] == decisions


@pytest.mark.parametrize("catch_up_s", [0, 600])
@pytest.mark.parametrize("mode", ["dynamic", "dynamic_per_slot"])
def test_frames_that_lose_a_race_start_from_the_winners_layout(
    opened, local, monkeypatch, mode, catch_up_s
):
    config, frames_m = QUICK | {"mode": mode, "time_limit_ms": 600_000}, drops(0, 6)
    loser, winner, solved = filled(opened(), frames=0, **config), opened(), []

    def solve_frame(*arguments):
        solved.append(1)
        if len(solved) == 1:
            winner.frame("ap", Frame(users_m=frames_m[0]))
        return decisions.solve_frame(*arguments)

    expected = local.system("ap", config).frames(frames_m)[1:]
    monkeypatch.setattr(frame_jobs, "solve_frame", solve_frame)
    monkeypatch.setattr(intake, "_CATCH_UP_S", catch_up_s)
    got = loser.batch("ap", Batch(frames=[{"users_m": m} for m in frames_m[1:]])).decisions
    assert untimed(got) == untimed(expected)
    assert len(solved) == 1 + 5 + 1


def test_racing_processes_never_move_an_element_too_far(opened):
    replicas = [filled(opened(), frames=0, mode="dynamic", max_move_m=0.2), opened()]
    with ThreadPoolExecutor() as pool:
        sent = [Frame(users_m=users_m) for users_m in drops(1, 40)]
        list(pool.map(lambda n: replicas[n % 2].frame("ap", sent[n]), range(40)))
    layouts_m = [s.decision.positions_m for s in replicas[0].window("ap", None, 99).items]
    assert np.abs(np.diff(layouts_m, axis=0)).max() <= 0.2


@pytest.mark.parametrize("when", ["background", "inline"])
def test_each_windows_update_runs_once(opened, when):
    runs = []

    def counted(*arguments):
        runs.append(1)
        return propose(*arguments)

    replicas = [opened(proposer=counted) for _ in range(2)]
    filled(replicas[0], frames=0, static_update=when, window_frames=10)
    with ThreadPoolExecutor(4) as pool:
        decisions = list(pool.map(lambda n: replicas[n % 2].frame("ap", FRAME), range(50)))
    wait_until(lambda: all(u.ended for u in replicas[0].list_updates("ap", None, 99).items))
    assert len(runs) == len(replicas[1].list_updates("ap", None, 99).items) == 5
    if when == "inline":
        assert all((d.design_version > 1) == (d.frame > 10) for d in decisions)


class Held:
    """A solver that waits to be released."""

    def __init__(self):
        self.began, self.released = Event(), Event()

    def __call__(self, *arguments):
        self.began.set()
        assert self.released.wait(60)
        return propose(*arguments)


def test_an_update_never_overwrites_a_design_set_after_it_began(opened):
    held = Held()
    first = filled(opened(proposer=held))
    first.start_update("ap", UpdateRequest())
    assert held.began.wait(60)
    second = opened()
    design = second.set_design("ap", DesignChange(split=0.3))
    held.released.set()
    first.close()
    assert second.get_system("ap").design == design
    assert second.get_update("ap", 1, 0).status == "cancelled"


def test_a_system_made_again_gets_nothing_from_the_old_one(opened):
    held = Held()
    first = filled(opened(proposer=held))
    first.start_update("ap", UpdateRequest())
    assert held.began.wait(60)
    first.delete_system("ap")
    filled(first, frames=0)
    held.released.set()
    first.close()
    second = opened()
    assert second.get_system("ap").design.version == 1
    assert second.window("ap", None, 10).items == []
    with pytest.raises(NotFoundError):
        second.get_update("ap", 1, 0)


@pytest.mark.parametrize(("attempts", "status"), [(1, "applied"), (3, "failed")])
def test_an_abandoned_update_is_run_again_or_failed(
    opened, database_url, monkeypatch, attempts, status
):
    filled(opened()).close()
    with closing(Database(database_url)) as database, database.writing() as session:
        system_id = systems.find(session, "ap").id
        updates.enqueue(session, system_id, 6, applies=True, automatic=True)
        row = updates.find(session, system_id, 1)
        updates.move(session, row, row._replace(status="running", attempts=attempts))
    monkeypatch.setattr(runner, "_LEASE_S", 0.9)
    assert opened().get_update("ap", 1, 60).status == status


def test_a_solver_that_fails_leaves_the_design_alone(opened):
    controller = filled(opened(proposer=lambda *_: 1 / 0))
    update = controller.start_update("ap", UpdateRequest(wait_s=60))
    assert (update.status, controller.get_system("ap").design.version) == ("failed", 1)
    assert "ZeroDivisionError" in update.reason


def test_the_queue_and_the_history_are_bounded(opened, monkeypatch):
    monkeypatch.setattr(updates, "HISTORY", 5)
    held = Held()
    controller = filled(opened(proposer=held))
    for _ in range(runner.MAX_QUEUED):
        controller.start_update("ap", UpdateRequest(apply=False))
    with pytest.raises(UnavailableError, match="already waiting"):
        controller.start_update("ap", UpdateRequest())
    held.released.set()
    controller.get_update("ap", runner.MAX_QUEUED, 60)
    controller.start_update("ap", UpdateRequest(wait_s=60))
    assert [u.id for u in controller.list_updates("ap", None, 99).items] == [13, 14, 15, 16, 17]


def test_a_failed_transaction_stores_nothing(database_url):
    def create_and_fail():
        with database.writing() as session:
            systems.create(session, "ap", "{}", "{}")
            session.command("SELECT nothing FROM nowhere")

    with closing(Database(database_url)) as database:
        with pytest.raises(UnavailableError):
            create_and_fail()
        with database.reading() as session:
            assert systems.find(session, "ap") is None


def test_racing_processes_make_no_more_systems_than_the_limit(opened):
    replicas = [opened(max_systems=5) for _ in range(4)]

    def create(number):
        try:
            return replicas[number % 4].put_system(f"ap-{number}", Config())[1]
        except ConflictError as refused:
            return refused.code

    with ThreadPoolExecutor(4) as pool:
        assert Counter(pool.map(create, range(16))) == {True: 5, "too_many_systems": 11}
    names = [info.name for info in replicas[0].list_systems(None, 99).items]
    assert len(names) == 5
    assert not replicas[0].put_system(names[0], Config())[1]
    replicas[0].delete_system(names[0])
    assert create(99) is True


def test_a_long_window_is_deleted_whole(opened, database_url):
    controller = filled(opened(), frames=0, window_frames=450)
    controller.batch("ap", Batch(frames=[{"users_m": []}] * 500))
    controller.delete_system("ap")
    with closing(Database(database_url)) as database, database.reading() as session:
        assert session.rows(sa.text("SELECT count(*) FROM frames")) == [(0,)]


def test_frames_that_never_wait_are_the_same_and_keep_the_log_short(tmp_path):
    with closing(Controller(Database(f"sqlite:///{tmp_path}/a.db"))) as controller:
        first = filled(controller, frames=0, window_frames=5).frame("ap", FRAME)
        declined = 0
        for _ in range(1500):
            try:
                last = Decision.model_validate_json(controller.frame_at_once("ap", FRAME))
            except WouldWaitError:
                declined, last = declined + 1, controller.frame("ap", FRAME)
        assert (last.frame, last.positions_m) == (1501, first.positions_m)
        assert [s.frame for s in controller.window("ap", None, 9).items] == [*range(1497, 1502)]
        assert 0 < declined < 15
        assert (tmp_path / "a.db-wal").stat().st_size < 12 * 2**20


def test_a_frame_that_turns_out_to_need_a_search_is_not_decided_at_once(tmp_path):
    config = {"num_elements": 200, "min_spacing_m": 0.2, "effort": "high"}
    frame = Frame(users_m=[[49.9, 2], [25, 1]])
    with closing(Controller(Database(f"sqlite:///{tmp_path}/a.db"))) as controller:
        filled(controller, frames=0, **config)
        assert is_quick(Config(**QUICK | config).model_dump_json(), frame)
        assert controller.frame_at_once("ap", frame) is None
        assert controller.get_system("ap").frames == 0


def test_an_update_reads_its_window_once(opened, monkeypatch):
    controller, read, between = filled(opened()), [], frames.between

    def noted(*arguments):
        rows = between(*arguments)
        read.extend(row.number for row in rows)
        return rows

    monkeypatch.setattr(frames, "between", noted)
    assert controller.start_update("ap", UpdateRequest(wait_s=600)).status == "applied"
    assert read == [1, 2, 3, 4, 5, 6]


def test_a_writers_time_out_is_shared_by_waiting_writers_and_not_by_readers(tmp_path, monkeypatch):
    monkeypatch.setattr(engines, "BUSY_TIMEOUT_S", 0.05)
    url = f"sqlite:///{tmp_path}/a.db"
    with closing(Database(url)) as database, write_lock(url):
        queued_s = time.monotonic()
        with pytest.raises(UnavailableError):
            database.check_writable()
        with pytest.raises(UnavailableError):
            database.check_no_timeout_since(queued_s, writes=True)
        database.check_no_timeout_since(queued_s, writes=False)
        database.check_no_timeout_since(time.monotonic(), writes=True)
