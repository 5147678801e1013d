"""What a system remembers from one frame to the next, as JSON."""

import json

import numpy as np

from pinchwave.control.scenes import points_m
from pinchwave.solvers.motion.situation import Situation
from pinchwave.solvers.problem import Setup


def depends_on_history(setup: Setup) -> bool:
    """Whether a frame must be solved again when another one came first."""
    return setup.max_move_m is not None or bool(setup.lead_s or setup.move_energy_j_per_m)


def situation_json(situation: Situation) -> str | None:
    if situation.last_layout_m is None:
        return None
    users_m = None if situation.last_users_m is None else situation.last_users_m.tolist()
    return json.dumps({"layout_m": situation.last_layout_m.tolist(), "users_m": users_m})


def situation_from_json(text: str | None) -> Situation:
    if text is None:
        return Situation()
    fields = json.loads(text)
    users_m = None if fields["users_m"] is None else points_m(fields["users_m"])
    return Situation(last_layout_m=np.array(fields["layout_m"]), last_users_m=users_m)
