"""The dynamic update: frames in, decisions stored and out."""

import threading
from collections.abc import Sequence
from weakref import WeakValueDictionary

from pinchwave.control import records
from pinchwave.control.configs import Plant, plant_from_json
from pinchwave.control.frame_jobs import Job, job_for, jobs_for_batch, solve_in_order
from pinchwave.control.observer import Observer
from pinchwave.control.quick_frames import hurried, is_quick
from pinchwave.control.runner import MAX_QUEUED, Runner
from pinchwave.control.situations import depends_on_history, situation_json
from pinchwave.solvers.motion.situation import Situation
from pinchwave.store import frames, systems, updates
from pinchwave.store.database import Database, Session
from pinchwave.store.errors import WouldWaitError
from pinchwave.store.frames import FrameRow
from pinchwave.store.systems import SystemRow
from pinchwave_client import Decision, Frame, UnavailableError

_MAX_LOST_RACES = 100
# For frames that lost a race to be solved again while their system stays locked.
_CATCH_UP_S = 0.25


class Intake:
    """Frames are solved outside any transaction, then stored if no others came meanwhile."""

    def __init__(self, database: Database, runner: Runner, observer: Observer) -> None:
        self._database, self._runner, self._observer = database, runner, observer
        self._turns: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()
        self._turns_lock = threading.Lock()

    def decide(self, name: str, sent: Sequence[Frame], batched: bool) -> list[Decision]:
        with self._turns_lock:
            turn = self._turns.setdefault(name, threading.Lock())
        with turn:
            with self._database.reading() as session:
                system = records.existing_system(session, name)
                firsts = [_first_sending(session, system, frame.frame_id) for frame in sent]
            plant = plant_from_json(system.config)
            jobs = jobs_for_batch(plant, sent) if batched else [job_for(plant, f) for f in sent]
            for job, first in zip(jobs, firsts, strict=True):
                job.recall(first)
            self._work_through(plant, system, list({id(job): job for job in jobs}.values()))
        return [job.decision for job in jobs]

    def decide_if_quick(self, name: str, frame: Frame) -> str | None:
        """The decision's JSON, or None. Raises WouldWaitError if another frame came first."""
        with self._database.reading() as session:
            system = records.existing_system(session, name)
            if not is_quick(system.config, frame):
                return None
            first = _first_sending(session, system, frame.frame_id)
        plant = plant_from_json(system.config)
        job = job_for(plant, frame)
        job.recall(first)
        if first is None:
            left = solve_in_order(hurried(plant), system, [job])
            if job.decision.status != "ok":
                return None
            if not self._store(plant, system, [job], left, catch_up_s=0.0):
                raise WouldWaitError
        return job.stored_json

    def _work_through(self, plant: Plant, system: SystemRow, jobs: list[Job]) -> None:
        window_frames, inline = plant.config.window_frames, plant.config.static_update == "inline"
        lost_races = 0
        while True:
            run = [job for job in jobs if job.stored_json is None]
            if inline and system.frames and system.frames % window_frames == 0:
                try:
                    self._runner.finish_automatic(system.id)
                    boundary, system = system.frames, self._read_again(system, run)
                except UnavailableError:
                    if run:
                        raise
                    return  # All are stored, which an error would deny. The next frame runs it.
                if system.frames != boundary:
                    continue  # Other processes may have completed the next window too.
                run = [job for job in run if job.stored_json is None]
            if not run:
                return
            if inline:
                run = run[: window_frames - system.frames % window_frames]
            left = solve_in_order(plant, system, run)
            if stored := self._store(plant, system, run, left, _CATCH_UP_S):
                system = stored
                continue
            if (lost_races := lost_races + 1) == _MAX_LOST_RACES:
                message = "Other frames for this system kept coming first. Try again."
                raise UnavailableError(message, code="contended", retry_after_s=1)
            system = self._read_again(system, jobs)

    def _read_again(self, seen: SystemRow, jobs: Sequence[Job]) -> SystemRow:
        with self._database.reading() as session:
            system = records.existing_system(session, seen.name)
            if system.id != seen.id:
                raise records.no_such_system(seen.name)
            for job in jobs:
                if job.stored_json is None:
                    job.recall(_first_sending(session, system, job.frame_id))
        return system

    def _store(
        self,
        plant: Plant,
        system: SystemRow,
        run: Sequence[Job],
        left: Situation | None,
        catch_up_s: float,
    ) -> SystemRow | None:
        """The system after these frames. None if others came first, and these must wait."""
        # A new design may say where the elements are, and travel counts from there.
        same_design = depends_on_history(plant.setup)
        with self._database.writing() as session:
            while left is not None:
                situation = situation_json(left)
                if systems.advance(session, system, len(run), situation, same_design):
                    break
                # Brought up to date under the lock, a long batch is not starved by single frames.
                now = systems.lock(session, system.id)
                if now is None or not _can_catch_up(session, plant, now, run):
                    return None
                system, left = now, solve_in_order(plant, now, run, catch_up_s)
            else:
                return None
            rows = [_row(number, job) for number, job in enumerate(run, start=system.frames + 1)]
            frames.append(session, system.id, rows, plant.config.window_frames)
            queued = _queue_updates(session, plant, system, len(run))
        for job, row in zip(run, rows, strict=True):
            job.stored_json = row.decision
            self._observer.decided(job.decision)
        if queued and plant.config.static_update == "background":
            self._runner.wake()
        return system._replace(frames=rows[-1].number, situation=situation)


def _can_catch_up(session: Session, plant: Plant, now: SystemRow, run: Sequence[Job]) -> bool:
    return plant.config.static_update != "inline" and not any(
        _first_sending(session, now, job.frame_id) for job in run
    )


def _row(number: int, job: Job) -> FrameRow:
    decision = job.decision.model_dump_json()
    return FrameRow(number, job.frame_id, job.sent, decision, has_users=bool(len(job.users)))


def _queue_updates(session: Session, plant: Plant, system: SystemRow, more_frames: int) -> bool:
    """Queues an update for each window that so many more frames complete. True if any."""
    window_frames = plant.config.window_frames
    due = (system.frames + more_frames) // window_frames - system.frames // window_frames
    if not due or plant.config.static_update == "manual":
        return False
    waiting = sum(row.automatic for row in updates.unended(session, system.id))
    for _ in range(min(due, MAX_QUEUED - waiting)):
        updates.enqueue(session, system.id, window_frames, applies=True, automatic=True)
    return True


def _first_sending(session: Session, system: SystemRow, frame_id: str | None) -> FrameRow | None:
    return None if frame_id is None else frames.find(session, system.id, frame_id)
