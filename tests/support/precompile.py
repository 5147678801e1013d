"""Fills the kernels' cache on two cores, or every test worker and server would compile at once."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

from pinchwave import LocalClient
from pinchwave.solvers.warm_up import _call_every_kernel
from tests.support.model import drops


def _compile_for_one_guide():
    """`warm_up` leaves the static update's kernels to their first use."""
    box = {"min_m": [20, 2, 0], "max_m": [22, 9, 2], "loss_db": 30}
    with LocalClient() as client:
        system = client.system("ap", {"mode": "static", "num_elements": 2, "obstacles": [box]})
        system.frames(drops(0, 8))
        system.static_update()


def precompile():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as other_core:
        several_guides = other_core.submit(_call_every_kernel, guide_count=2)
        _compile_for_one_guide()
        several_guides.result()


if __name__ == "__main__":
    precompile()
