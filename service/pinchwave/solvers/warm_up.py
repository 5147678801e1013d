"""Compiles the kernels, or loads them from the cache, so that no frame has to."""

import threading
from dataclasses import replace

import numpy as np

from pinchwave.physics.channel import Guide
from pinchwave.physics.obstacles import boxes_from
from pinchwave.solvers.frame import decide
from pinchwave.solvers.limits import Limits
from pinchwave.solvers.motion.situation import Situation
from pinchwave.solvers.problem import Design, Setup, Users
from pinchwave.solvers.updates.window.objective import WindowObjective

_lock = threading.Lock()
_ready: set[int] = set()


def warm_up(several_guides: bool = True) -> None:
    """Readies the kernels for one guide, and those for several. Later calls return at once."""
    for guide_count in (1, 2) if several_guides else (1,):
        if guide_count not in _ready:
            with _lock:
                _call_every_kernel(guide_count)
                _ready.add(guide_count)


def _call_every_kernel(guide_count: int) -> None:
    guide = Guide(length_m=10.0, height_m=3.0, wavelength_m=0.01, refractive_index=1.4)
    count = 2 * guide_count
    setup = Setup(
        guides=tuple(replace(guide, y_m=4.0 * number) for number in range(guide_count)),
        limits=Limits.build(np.zeros(count), np.full(count, 10.0), 0.005, 0.0, guide_count),
        power_limit_w=0.01,
        circuit_power_w=0.001,
        mode="dynamic",
        objective="energy_efficiency",
        algorithm="fast",
        effort="low",
        time_limit_s=np.inf,
        tune_split=True,
        streams=guide_count,
    )
    design = Design(np.full(count, 0.5), np.tile([1.0, 2.0], guide_count), guide_count)
    users = Users(np.array([[2.0, 1, 0], [7, 1, 0]]), np.full(2, 1e6), np.zeros(2), np.full(2, 0.1))
    decide(setup, design, users, Situation())
    decide(replace(setup, mode="static", report_bound=guide_count == 1), design, users, Situation())
    decide(replace(setup, frame_period_s=0.1, move_energy_j_per_m=1e-3), design, users, Situation())
    # An update runs beside frames, which would share the interpreter's lock with the compiler.
    shaded = replace(users, obstacles=boxes_from([((4, 0, 0), (5, 2, 2), 10.0)]))
    WindowObjective(setup, [shaded], 4).mean_and_gradient(design.positions_m, design.amplitudes)
