"""Checked frames on their way to decisions, which they keep through lost races."""

import json
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from pinchwave.control import records
from pinchwave.control.configs import Plant
from pinchwave.control.decisions import solve_frame
from pinchwave.control.scenes import points_m, read_situation, read_users
from pinchwave.control.situations import situation_from_json, situation_json
from pinchwave.solvers.motion.situation import Situation
from pinchwave.solvers.problem import Users
from pinchwave.store.frames import FrameRow
from pinchwave.store.systems import SystemRow
from pinchwave_client import ConflictError, Decision, Frame
from pinchwave_client.wire.errors import FieldError, invalid_field

# A batch's decisions are all in memory at once: this is about 200 MB of them.
_MAX_BATCH_POSITIONS = 2_000_000


class Solution(NamedTuple):
    decision: Decision
    before: Situation
    after: Situation


@dataclass
class Job:
    frame_id: str | None
    prefix: str
    sent: str
    users: Users
    stated: Situation  # What the frame itself says.
    solution: Solution | None = None
    stored_json: str | None = None  # The decision, once it is in the window.

    @property
    def decision(self) -> Decision:
        if self.solution is None:
            return Decision.model_validate_json(self.stored_json or "")
        return self.solution.decision

    def recall(self, first: FrameRow | None) -> None:
        """Takes the decision of the stored frame that has its id, if there is one."""
        if first is not None:
            self.check_repeats(first.sent)
            self.solution, self.stored_json = None, first.decision

    def check_repeats(self, first_sent: str) -> None:
        if first_sent != self.sent and _meaning(first_sent) != _meaning(self.sent):
            message = f"{self.frame_id!r} was already sent with other content. Use a new id."
            error = FieldError(field=f"{self.prefix}frame_id", message=message)
            raise ConflictError(f"frame_id: {message}", code="frame_id_reused", errors=[error])


def _meaning(sent: str) -> object:
    fields = json.loads(sent)
    return fields | {"users_m": points_m(fields["users_m"]).tolist()}


def job_for(plant: Plant, frame: Frame, prefix: str = "") -> Job:
    users, stated = read_users(plant, frame, prefix), read_situation(plant, frame, prefix)
    return Job(frame.frame_id, prefix, records.sent_json(frame), users, stated)


def jobs_for_batch(plant: Plant, sent: Sequence[Frame]) -> list[Job]:
    """A job for each frame. Frames with one id share one job."""
    _check_reply_size(plant, sent)
    jobs: list[Job] = []
    by_id: dict[str, Job] = {}
    for index, frame in enumerate(sent):
        job = job_for(plant, frame, f"frames[{index}].")
        first = job if job.frame_id is None else by_id.setdefault(job.frame_id, job)
        job.check_repeats(first.sent)
        jobs.append(first)
    return jobs


def _check_reply_size(plant: Plant, sent: Sequence[Frame]) -> None:
    guides, per_user = len(plant.setup.guides), 0
    if plant.config.mode == "dynamic_per_slot":
        per_user += len(plant.initial_design.split)
    if guides > 1:
        per_user += 2 * guides
    if (count := per_user * sum(len(frame.users_m) for frame in sent)) > _MAX_BATCH_POSITIONS:
        what = "positions and precoder values" if guides > 1 else "positions"
        message = f"The reply would hold {count:,} {what}, more than {_MAX_BATCH_POSITIONS:,}."
        raise invalid_field("frames", f"{message} Send smaller batches.")


def solve_in_order(
    plant: Plant, system: SystemRow, run: Sequence[Job], allowed_s: float = math.inf
) -> Situation | None:
    """Decides the jobs as the system's next frames, and returns the situation that they leave.

    A job is solved again only if what it starts from has changed. Returns None if that would take
    longer than `allowed_s`.
    """
    design, version = records.design_from_json(system.design), system.design_version
    situation, deadline_s = situation_from_json(system.situation), time.monotonic() + allowed_s
    for number, job in enumerate(run, start=system.frames + 1):
        if (old := job.solution) and _still_holds(old, version, situation):
            decision, after = old.decision.model_copy(update={"frame": number}), old.after
        elif old and time.monotonic() + old.decision.solve_ms / 1000 > deadline_s:
            return None
        else:
            own = job.stated
            stated = replace(
                situation, reported_m=own.reported_m, user_ids=own.user_ids, time_s=own.time_s
            )
            decision, after = solve_frame(plant.setup, design, job.users, stated, version, number)
        job.solution, situation = Solution(decision, situation, after), after
    return situation


def _still_holds(solution: Solution, design_version: int, situation: Situation) -> bool:
    return solution.decision.design_version == design_version and (
        solution.before is situation or situation_json(solution.before) == situation_json(situation)
    )
