"""The dynamic update: frames in, decisions stored and out."""

import json
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from weakref import WeakValueDictionary

from pinchwave.control import records
from pinchwave.control.configs import Plant, plant_from_json
from pinchwave.control.decisions import solve_frame
from pinchwave.control.observer import Observer
from pinchwave.control.runner import MAX_QUEUED, Runner
from pinchwave.control.scenes import points_m, read_situation, read_users
from pinchwave.control.situations import depends_on_history, situation_from_json, situation_json
from pinchwave.solvers.motion.situation import Situation
from pinchwave.solvers.problem import Users
from pinchwave.store import frames, systems, updates
from pinchwave.store.database import Database, Session
from pinchwave.store.frames import FrameRow
from pinchwave.store.systems import SystemRow
from pinchwave_client import ConflictError, Decision, Frame, UnavailableError
from pinchwave_client.wire.errors import FieldError, invalid_field

# A batch's decisions are all in memory at once: this is about 200 MB of them.
_MAX_BATCH_POSITIONS = 2_000_000
_MAX_LOST_RACES = 100


@dataclass
class _Job:
    """A checked frame on its way to a decision."""

    frame_id: str | None
    prefix: str
    sent: str
    users: Users
    stated: Situation  # What the frame itself says.
    situation: Situation = field(default_factory=Situation)  # What its decision leaves.
    decision: Decision | None = None
    stored: bool = False

    def check_repeats(self, first_sent: str) -> None:
        if first_sent != self.sent and _meaning(first_sent) != _meaning(self.sent):
            message = f"{self.frame_id!r} was already sent with other content. Use a new id."
            error = FieldError(field=f"{self.prefix}frame_id", message=message)
            raise ConflictError(f"frame_id: {message}", code="frame_id_reused", errors=[error])


def _meaning(sent: str) -> object:
    fields = json.loads(sent)
    return fields | {"users_m": points_m(fields["users_m"]).tolist()}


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
            jobs = _checked(plant_from_json(system.config), sent, batched)
            for job, first in zip(jobs, firsts, strict=True):
                _recall(job, first)
            self._work_through(system, list({id(job): job for job in jobs}.values()))
        return [job.decision for job in jobs if job.decision is not None]

    def _work_through(self, system: SystemRow, jobs: list[_Job]) -> None:
        plant, lost_races = plant_from_json(system.config), 0
        window_frames, inline = plant.config.window_frames, plant.config.static_update == "inline"
        while True:
            if inline and system.frames and system.frames % window_frames == 0:
                self._runner.finish_automatic(system.id)
                boundary, system = system.frames, self._read_again(system, jobs)
                if system.frames != boundary:
                    continue  # Other processes may have completed the next window too.
            if not (run := [job for job in jobs if not job.stored]):
                return
            if inline:
                run = run[: window_frames - system.frames % window_frames]
            if not self._solve_and_store(plant, system, run):
                if (lost_races := lost_races + 1) == _MAX_LOST_RACES:
                    message = "Other frames for this system kept coming first. Try again."
                    raise UnavailableError(message, code="contended", retry_after_s=1)
            elif not inline or (system.frames + len(run)) % window_frames:
                return  # Only a completed window's inline update leaves more to do.
            system = self._read_again(system, jobs)

    def _read_again(self, seen: SystemRow, jobs: Sequence[_Job]) -> SystemRow:
        with self._database.reading() as session:
            system = records.existing_system(session, seen.name)
            if system.id != seen.id:
                raise records.no_such_system(seen.name)
            for job in jobs:
                if not job.stored:
                    _recall(job, _first_sending(session, system, job.frame_id))
        return system

    def _solve_and_store(self, plant: Plant, system: SystemRow, run: Sequence[_Job]) -> bool:
        """False if other frames came first, and these must be looked at again."""
        decisions, situation = _solve_in_order(plant, system, run)
        # A new design may say where the elements are, and travel counts from there.
        same_design = depends_on_history(plant.setup)
        with self._database.writing() as session:
            while not systems.advance(session, system, len(run), situation, same_design):
                # Renumbered under the lock, a long batch cannot be starved by single frames.
                now = systems.lock(session, system.id)
                if now is None or not _only_numbers_change(session, plant, system, now, run):
                    return False
                system = now
                decisions, situation = _solve_in_order(plant, system, run)
            queued = _append(session, plant, system, run, decisions)
        for job, decision in zip(run, decisions, strict=True):
            job.stored = True
            self._observer.decided(decision)
        if queued and plant.config.static_update == "background":
            self._runner.wake()
        return True


def _only_numbers_change(
    session: Session, plant: Plant, seen: SystemRow, now: SystemRow, run: Sequence[_Job]
) -> bool:
    return (
        now.design_version == seen.design_version
        and not depends_on_history(plant.setup)
        and plant.config.static_update != "inline"
        and not any(_first_sending(session, now, job.frame_id) for job in run)
    )


def _append(
    session: Session,
    plant: Plant,
    system: SystemRow,
    run: Sequence[_Job],
    decisions: Sequence[Decision],
) -> bool:
    """Stores the frames, and queues an update for each window they complete. True if any."""
    window_frames = plant.config.window_frames
    rows = [
        FrameRow(system.frames + 1 + index, job.frame_id, job.sent, decision.model_dump_json())
        for index, (job, decision) in enumerate(zip(run, decisions, strict=True))
    ]
    frames.append(session, system.id, rows, window_frames)
    due = rows[-1].number // window_frames - system.frames // window_frames
    if not due or plant.config.static_update == "manual":
        return False
    waiting = sum(row.automatic for row in updates.unended(session, system.id))
    for _ in range(min(due, MAX_QUEUED - waiting)):
        updates.enqueue(session, system.id, window_frames, applies=True, automatic=True)
    return True


def _checked(plant: Plant, sent: Sequence[Frame], batched: bool) -> list[_Job]:
    """A job for each frame. Frames with one id share one job."""
    if batched and plant.config.mode == "dynamic_per_slot":
        count = len(plant.initial_design.split) * sum(len(frame.users_m) for frame in sent)
        if count > _MAX_BATCH_POSITIONS:
            message = (
                f"The reply would hold {count:,} positions, more than {_MAX_BATCH_POSITIONS:,}."
            )
            raise invalid_field("frames", f"{message} Send smaller batches.")
    jobs: list[_Job] = []
    by_id: dict[str, _Job] = {}
    for index, frame in enumerate(sent):
        prefix = f"frames[{index}]." if batched else ""
        users = read_users(plant, frame, prefix)
        stated = read_situation(plant, frame, prefix)
        job = _Job(frame.frame_id, prefix, records.sent_json(frame), users, stated)
        first = job if job.frame_id is None else by_id.setdefault(job.frame_id, job)
        job.check_repeats(first.sent)
        jobs.append(first)
    return jobs


def _first_sending(session: Session, system: SystemRow, frame_id: str | None) -> FrameRow | None:
    return None if frame_id is None else frames.find(session, system.id, frame_id)


def _recall(job: _Job, first: FrameRow | None) -> None:
    if first is not None:
        job.check_repeats(first.sent)
        job.decision, job.stored = Decision.model_validate_json(first.decision), True


def _solve_in_order(
    plant: Plant, system: SystemRow, run: Sequence[_Job]
) -> tuple[list[Decision], str | None]:
    """The decisions, and the situation that they leave."""
    setup, design = plant.setup, records.design_from_json(system.design)
    situation, version = situation_from_json(system.situation), system.design_version
    decisions = []
    for number, job in enumerate(run, start=system.frames + 1):
        if (
            job.decision
            and job.decision.design_version == version
            and not depends_on_history(setup)
        ):
            # It lost a race to other frames, which changes only its number.
            job.decision, situation = (
                job.decision.model_copy(update={"frame": number}),
                job.situation,
            )
        else:
            own = job.stated
            situation = replace(
                situation, reported_m=own.reported_m, user_ids=own.user_ids, time_s=own.time_s
            )
            job.decision, situation = solve_frame(
                setup, design, job.users, situation, version, number
            )
            job.situation = situation
        decisions.append(job.decision)
    return decisions, situation_json(situation)
