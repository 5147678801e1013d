"""Compiles the kernels, or loads them from the cache, so that no frame has to."""

import threading
from dataclasses import replace
from functools import cache

import numpy as np

from pinchwave.physics.channel import Guide
from pinchwave.solvers.frame import decide
from pinchwave.solvers.limits import Limits
from pinchwave.solvers.motion.situation import Situation
from pinchwave.solvers.problem import Design, Setup, Users

_lock = threading.Lock()


def warm_up() -> None:
    with _lock:
        _call_every_kernel()


@cache
def _call_every_kernel() -> None:
    setup = Setup(
        guides=(Guide(length_m=10.0, height_m=3.0, wavelength_m=0.01, refractive_index=1.4),),
        limits=Limits.build(np.zeros(2), np.full(2, 10.0), spacing_m=0.005, step_m=0.0),
        power_limit_w=0.01,
        circuit_power_w=0.001,
        mode="dynamic",
        objective="energy_efficiency",
        algorithm="fast",
        effort="low",
        time_limit_s=np.inf,
        tune_split=True,
    )
    design = Design(np.full(2, 0.5), np.array([1.0, 2.0]))
    users = Users(np.array([[2.0, 1, 0], [7, 1, 0]]), np.full(2, 1e6), np.zeros(2), np.full(2, 0.1))
    decide(setup, design, users, Situation())
    decide(replace(setup, mode="static"), design, users, Situation())
