"""Everything that the service does, behind one object."""

import time
from collections.abc import Callable, Sequence
from itertools import accumulate

from pinchwave.control import decisions, layouts, records, tuning
from pinchwave.control.configs import differences, plant_from_config, plant_from_json, split_values
from pinchwave.control.intake import Intake
from pinchwave.control.observer import Observer
from pinchwave.control.runner import MAX_QUEUED, Runner
from pinchwave.solvers import problem
from pinchwave.solvers.updates.propose import propose
from pinchwave.store import frames, systems, updates
from pinchwave.store.database import Database, Session
from pinchwave.store.updates import UpdateRow
from pinchwave_client import (
    Config,
    ConflictError,
    Decision,
    Design,
    FieldError,
    Frame,
    NotFoundError,
    StaticUpdate,
    SystemInfo,
    UnavailableError,
)
from pinchwave_client.wire.forms import check_name
from pinchwave_client.wire.messages import shown
from pinchwave_client.wire.replies import Decisions, SamplePage, SystemPage, UpdatePage
from pinchwave_client.wire.requests import (
    Batch,
    DesignChange,
    EvaluateRequest,
    SolveRequest,
    UpdateRequest,
)

MAX_NUMBER = 2**62
_MAX_PAGE_BYTES = 8 * 2**20
_POLL_S = 0.005


class Controller:
    """Implements the client's `Service`. Threads may share it, and processes its database."""

    def __init__(
        self,
        database: Database,
        observer: Observer | None = None,
        give_way: Callable[[], None] | None = None,
        proposer: tuning.Proposer = propose,
    ) -> None:
        """Background updates call `give_way` often, and it may hold them up."""
        self._database, self._observer = database, observer or Observer()
        self._runner = Runner(database, self._observer, give_way, proposer)
        self._intake = Intake(database, self._runner, self._observer)
        if not database.in_memory:
            self._runner.share_queue()

    def close(self) -> None:
        self._runner.close()
        self._database.close()

    def put_system(self, name: str, config: Config) -> tuple[SystemInfo, bool]:
        check_name(name)
        plant = plant_from_config(config)
        texts = plant.config.model_dump_json(), records.design_json(plant.initial_design)
        with self._database.writing() as session:
            new = systems.create(session, name, *texts)
            system = records.existing_system(session, name)
        stored = plant_from_json(system.config)
        if fields := differences(stored, plant):
            errors = [
                FieldError(field=f, message=f"The system has {shown(getattr(stored.config, f))}.")
                for f in fields
            ]
            raise ConflictError(
                f"System '{name}' exists with another config. These fields differ: "
                f"{', '.join(fields)}. Use another name, or delete the system first.",
                code="config_differs",
                errors=errors,
            )
        return records.system_info(system), new

    def get_system(self, name: str) -> SystemInfo:
        with self._database.reading() as session:
            system = records.existing_system(session, name)
        return records.system_info(system)

    def list_systems(self, after: str | None, limit: int) -> SystemPage:
        with self._database.reading() as session:
            rows = systems.page(session, after or "", limit + 1)
        items = [records.system_info(row) for row in rows[:limit]]
        return SystemPage(items=items, next_after=items[-1].name if len(rows) > limit else None)

    def delete_system(self, name: str) -> None:
        with self._database.writing() as session:
            if not systems.delete(session, check_name(name)):
                raise records.no_such_system(name)
        self._after_cancelling([])

    def set_design(self, name: str, change: DesignChange) -> Design:
        with self._database.writing() as session:
            system = records.locked_system(session, name)
            plant, old = plant_from_json(system.config), records.design_from_json(system.design)
            split, layout_m, situation = old.split, old.positions_m, system.situation
            if change.split is not None:
                split = split_values("split", change.split, plant.config)
            if change.positions_m is not None:
                limits, situation = plant.setup.limits, None
                layout_m = layouts.allowed("positions_m", change.positions_m, plant.config, limits)
            text = records.design_json(problem.Design(split, layout_m))
            system = systems.redesign(session, system, text, situation)
            cancelled = _cancel(
                session, system.id, lambda row: row.applies, "A design was set before it ended."
            )
        self._after_cancelling(cancelled)
        return records.current_design(system)

    def frame(self, name: str, frame: Frame) -> Decision:
        return self._intake.decide(name, [frame], batched=False)[0]

    def batch(self, name: str, batch: Batch) -> Decisions:
        return Decisions(decisions=self._intake.decide(name, batch.frames, batched=True))

    def window(self, name: str, after: int | None, limit: int) -> SamplePage:
        with self._database.reading() as session:
            system = records.existing_system(session, name)
            sizes_bytes = frames.sizes_bytes(session, system.id, after or 0, limit + 1)
            if not (numbers := list(sizes_bytes)):
                return SamplePage(items=[], next_after=None)
            fitting = sum(total <= _MAX_PAGE_BYTES for total in accumulate(sizes_bytes.values()))
            last = numbers[min(max(fitting, 1), limit) - 1]
            rows = frames.between(session, system.id, numbers[0], last)
        items = [records.sample_reply(row) for row in rows]
        return SamplePage(items=items, next_after=last if last < numbers[-1] else None)

    def start_update(self, name: str, request: UpdateRequest) -> StaticUpdate:
        with self._database.reading() as session:
            system = records.existing_system(session, name)
        usable = sum(map(tuning.has_users, tuning.read_window(self._database, system)))
        if reason := tuning.too_few_frames(usable):
            raise ConflictError(reason, code="too_few_frames")
        with self._database.writing() as session:
            system = records.locked_system(session, name)
            if sum(not row.automatic for row in updates.unended(session, system.id)) >= MAX_QUEUED:
                message = f"{MAX_QUEUED} static updates of this system are already waiting."
                raise UnavailableError(message, code="overloaded", status=429, retry_after_s=2)
            number = updates.enqueue(session, system.id, usable, request.apply, automatic=False)
            row = _existing_update(session, name, number)
        self._runner.wake()
        if request.wait_s:
            return self.get_update(name, number, request.wait_s)
        return records.update_reply(row)

    def get_update(self, name: str, update_id: int, wait_s: float) -> StaticUpdate:
        deadline_s = time.monotonic() + wait_s
        while True:
            with self._database.reading() as session:
                update = records.update_reply(_existing_update(session, name, update_id))
            if update.ended or time.monotonic() >= deadline_s:
                return update
            time.sleep(_POLL_S)

    def list_updates(self, name: str, after: int | None, limit: int) -> UpdatePage:
        with self._database.reading() as session:
            system = records.existing_system(session, name)
            rows = updates.page(session, system.id, after or 0, limit + 1)
        items = [records.update_reply(row) for row in rows[:limit]]
        return UpdatePage(items=items, next_after=items[-1].id if len(rows) > limit else None)

    def cancel_update(self, name: str, update_id: int) -> StaticUpdate:
        with self._database.writing() as session:
            system = records.locked_system(session, name)
            cancelled = _cancel(
                session, system.id, lambda row: row.number == update_id, "Cancelled on request."
            )
            row = _existing_update(session, name, update_id)
        self._after_cancelling(cancelled)
        return records.update_reply(row)

    def solve(self, request: SolveRequest) -> Decision:
        decision = decisions.solve(request)
        self._observer.decided(decision)
        return decision

    def evaluate(self, request: EvaluateRequest) -> Decision:
        return decisions.evaluate(request)

    def _after_cancelling(self, cancelled: Sequence[UpdateRow]) -> None:
        for _ in cancelled:
            self._observer.update_ended("cancelled")
        self._runner.notice_cancellations()


def _existing_update(session: Session, name: str, number: int) -> UpdateRow:
    system = records.existing_system(session, name)
    row = updates.find(session, system.id, number) if 0 < number < MAX_NUMBER else None
    if row is None:
        raise NotFoundError(
            f"System '{name}' has no static update {shown(number)}. The latest "
            f"{updates.HISTORY} are kept."
        )
    return row


def _cancel(
    session: Session, system_id: int, chosen: Callable[[UpdateRow], bool], reason: str
) -> list[UpdateRow]:
    """The system must be locked."""
    cancelled = []
    # A runner may put its update back in the queue without that lock, and the move then fails.
    while rows := list(filter(chosen, updates.unended(session, system_id))):
        for row in rows:
            if updates.move(session, row, records.ended(row, "cancelled", reason=reason)):
                cancelled.append(row)
    return cancelled
