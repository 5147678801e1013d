"""One static update, from the stored window to its stored result."""

import json
import math
from collections.abc import Callable, Sequence

from pinchwave.control import records
from pinchwave.control.configs import Plant, plant_from_json
from pinchwave.solvers.problem import Checkpoint, Design, Sample, Setup
from pinchwave.solvers.updates.holdout import MIN_FRAMES
from pinchwave.solvers.updates.proposal import Proposal
from pinchwave.store import frames, systems, updates
from pinchwave.store.database import Database, Session
from pinchwave.store.frames import FrameRow
from pinchwave.store.systems import SystemRow
from pinchwave.store.updates import UpdateRow
from pinchwave_client.wire.forms import MAX_WINDOW_FRAMES

Proposer = Callable[[Setup, Design, Sequence[Sample], Checkpoint, int], Proposal]

# A window with more text than this is thinned evenly, which bounds an update's memory.
_MAX_WINDOW_BYTES = 64 * 2**20


def read_window(database: Database, system: SystemRow) -> list[FrameRow]:
    with database.reading() as session:
        sizes_bytes = frames.sizes_bytes(session, system.id, after=0, most=MAX_WINDOW_FRAMES)
        stride = math.ceil(sum(sizes_bytes.values()) / _MAX_WINDOW_BYTES)
        if stride == 1:
            # Frames that came since have pushed older ones out, so the range is left open.
            return frames.between(session, system.id, 1, max(sizes_bytes) + MAX_WINDOW_FRAMES)
        numbers = list(sizes_bytes)[:: stride or 1]
        return [row for n in numbers for row in frames.between(session, system.id, n, n)]


def _earlier_frames(database: Database, system: SystemRow) -> int:
    """The frames of the windows after which the present design was kept."""
    with database.reading() as session:
        history = updates.page(session, system.id, after=0, most=2 * updates.HISTORY)
    return sum(
        row.frames
        for row in history
        if row.automatic
        and row.status == "kept"
        and json.loads(row.result or "")["design"]["version"] == system.design_version
    )


def too_few_frames(count: int) -> str | None:
    if count >= MIN_FRAMES:
        return None
    return (
        f"A static update needs at least {MIN_FRAMES} frames with users, some to fit on and some "
        f"to score on. The window holds {count}."
    )


def run_update(
    database: Database, system: SystemRow, row: UpdateRow, propose: Proposer, checkpoint: Checkpoint
) -> str | None:
    """The final status, or None if the update was ended or taken over meanwhile."""
    plant, window = plant_from_json(system.config), []
    checkpoint()
    for frame in read_window(database, system):
        checkpoint()
        if frame.has_users:
            window.append(records.solver_sample(plant, frame))
    row, proposal = row._replace(frames=len(window)), None
    if len(window) >= MIN_FRAMES:
        design = records.design_from_json(system.design)
        earlier = _earlier_frames(database, system) if plant.setup.move_energy_j_per_m else 0
        proposal = propose(plant.setup, design, window, checkpoint, earlier)
    checkpoint()
    with database.writing() as session:
        now = systems.lock(session, system.id)
        if now is None or not updates.beat(session, row):
            return None
        result = _conclude(session, plant, now, row, proposal)
        updates.move(session, row, result)
    return result.status


def _conclude(
    session: Session, plant: Plant, system: SystemRow, row: UpdateRow, proposal: Proposal | None
) -> UpdateRow:
    # Setting a design cancels the updates that would apply, so this overwrites no newer one.
    design, status = records.current_design(system), "kept"
    if proposal is None:
        return records.ended(
            row, status, design=design.model_dump(), reason=too_few_frames(row.frames)
        )
    reasons = proposal.reasons
    if not proposal.recommended:
        reasons = ("No design was clearly better on the held-out frames.", *reasons)
    elif row.applies:
        text = records.design_json(proposal.design)
        system = systems.redesign(session, system, text, system.situation)
        design, status = records.current_design(system), "applied"
    else:
        design, status = records.design_reply(plant, proposal.design, None), "proposed"
    return records.ended(
        row,
        status,
        design=design.model_dump(),
        reason=" ".join(reasons) or None,
        snr_error_db_before=proposal.snr_error_db_before,
        snr_error_db_after=proposal.snr_error_db_after,
        energy_efficiency_before=proposal.before.energy_efficiency,
        energy_efficiency_after=proposal.after.energy_efficiency,
        spectral_efficiency_before=proposal.before.spectral_efficiency,
        spectral_efficiency_after=proposal.after.spectral_efficiency,
    )
