"""Requests that add to a system's static updates, look one up or cancel some."""

from collections.abc import Callable

from pinchwave.control import records, tuning
from pinchwave.control.runner import MAX_QUEUED
from pinchwave.store import frames, updates
from pinchwave.store.session import Session
from pinchwave.store.tables import MAX_NUMBER
from pinchwave.store.updates import UpdateRow
from pinchwave_client import ConflictError, NotFoundError, UnavailableError
from pinchwave_client.wire.messages import shown


def request(session: Session, name: str, applies: bool) -> UpdateRow:
    # Counted before the lock is taken, so that frames need not wait for it.
    usable = frames.count_with_users(session, records.existing_system(session, name).id)
    if reason := tuning.too_few_frames(usable):
        raise ConflictError(reason, code="too_few_frames")
    system = records.locked_system(session, name)
    if sum(not row.automatic for row in updates.unended(session, system.id)) >= MAX_QUEUED:
        message = f"{MAX_QUEUED} static updates of this system are already waiting."
        raise UnavailableError(message, code="overloaded", status=429, retry_after_s=2)
    number = updates.enqueue(session, system.id, usable, applies, automatic=False)
    return existing(session, name, number)


def existing(session: Session, name: str, number: int) -> UpdateRow:
    system = records.existing_system(session, name)
    row = updates.find(session, system.id, number) if 0 < number < MAX_NUMBER else None
    if row is None:
        raise NotFoundError(
            f"System '{name}' has no static update {shown(number)}. The latest "
            f"{updates.HISTORY} are kept."
        )
    return row


def cancel(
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
