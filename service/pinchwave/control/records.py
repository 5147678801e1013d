"""Between the store's JSON text and the objects that it stands for."""

import json
from functools import lru_cache

import numpy as np

from pinchwave.control.configs import Plant, plant_from_json
from pinchwave.control.scenes import points_m, read_users
from pinchwave.physics.coupling import coupling_lengths_m
from pinchwave.solvers import problem
from pinchwave.store import systems
from pinchwave.store.database import Session
from pinchwave.store.frames import FrameRow
from pinchwave.store.systems import SystemRow
from pinchwave.store.updates import UpdateRow
from pinchwave_client import Design, Frame, NotFoundError, Sample, StaticUpdate, SystemInfo
from pinchwave_client.wire.forms import check_name


def no_such_system(name: str) -> NotFoundError:
    return NotFoundError(f"There is no system '{name}'. Create it with PUT /v1/systems/{name}.")


def existing_system(session: Session, name: str) -> SystemRow:
    if (system := systems.find(session, check_name(name))) is None:
        raise no_such_system(name)
    return system


def locked_system(session: Session, name: str) -> SystemRow:
    if (system := systems.lock(session, existing_system(session, name).id)) is None:
        raise no_such_system(name)
    return system


def system_info(system: SystemRow) -> SystemInfo:
    config = plant_from_json(system.config).config
    return SystemInfo(
        name=system.name,
        # LocalClient hands it to its caller, who must not be able to reach the cached lists.
        config=config.model_copy(deep=True),
        design=current_design(system),
        frames=system.frames,
        window_size=min(system.frames, config.window_frames),
    )


def design_json(design: problem.Design) -> str:
    return json.dumps({"split": design.split.tolist(), "positions_m": design.positions_m.tolist()})


@lru_cache(maxsize=1024)
def design_from_json(text: str) -> problem.Design:
    fields = json.loads(text)
    return problem.Design(np.array(fields["split"]), np.array(fields["positions_m"]))


def design_reply(plant: Plant, design: problem.Design, version: int | None) -> Design:
    coupling_per_m = plant.config.coupling_per_m
    return Design(
        version=version,
        split=design.split.tolist(),
        positions_m=design.positions_m.tolist(),
        coupling_lengths_m=coupling_lengths_m(design.split, coupling_per_m).tolist()
        if coupling_per_m
        else None,
    )


def current_design(system: SystemRow) -> Design:
    plant, design = plant_from_json(system.config), design_from_json(system.design)
    return design_reply(plant, design, system.design_version)


def situation_json(situation: problem.Situation) -> str | None:
    if situation.last_layout_m is None:
        return None
    users_m = None if situation.last_users_m is None else situation.last_users_m.tolist()
    return json.dumps({"layout_m": situation.last_layout_m.tolist(), "users_m": users_m})


def situation_from_json(text: str | None) -> problem.Situation:
    if text is None:
        return problem.Situation()
    fields = json.loads(text)
    users_m = None if fields["users_m"] is None else points_m(fields["users_m"])
    return problem.Situation(None, np.array(fields["layout_m"]), users_m)


def sent_json(frame: Frame) -> str:
    return frame.model_dump_json(exclude_none=True)


def sample_reply(row: FrameRow) -> Sample:
    return Sample(frame=row.number, decision=json.loads(row.decision), **json.loads(row.sent))


def solver_sample(plant: Plant, row: FrameRow) -> problem.Sample:
    users = read_users(plant, Frame.model_construct(**json.loads(row.sent)))
    decision = json.loads(row.decision)
    return problem.Sample(users, np.array(decision["positions_m"]), np.array(decision["powers_w"]))


def update_reply(row: UpdateRow) -> StaticUpdate:
    fields = {"id": row.number, "status": row.status, "frames": row.frames}
    return StaticUpdate.model_validate(fields | json.loads(row.result or "{}"))


def ended(row: UpdateRow, status: str, **result: object) -> UpdateRow:
    return row._replace(status=status, result=json.dumps(result))
