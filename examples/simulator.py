"""A simulator: the three modes on the same users, before and after a static update.

    python examples/simulator.py [URL]

It runs in this process, on LocalClient. Given an address or PINCHWAVE_URL, the same code runs on
that server, with the key in PINCHWAVE_API_KEY, and prints the same numbers.
"""

import argparse
import os
import sys
import uuid

import numpy as np
from numpy.typing import NDArray

from pinchwave import LocalClient
from pinchwave_client import Client, Config, PinchwaveError, System

FRAMES = 40
USERS = 6
ROOM_CORNERS_M = (0, -10), (50, 10)


def mean_efficiency(system: System, drops_m: NDArray[np.float64]) -> float:
    return float(np.mean([decision.energy_efficiency for decision in system.frames(drops_m)]))


def simulate(client: Client | LocalClient) -> None:
    random = np.random.default_rng(seed=1)
    scoring_m, tuning_m = random.uniform(*ROOM_CORNERS_M, size=(2, FRAMES, USERS, 2))
    print(f"{'mode':18}{'before':>8}{'after':>8}  (mean EE in bit/J/Hz)")
    for mode in ("static", "dynamic", "dynamic_per_slot"):
        config = Config(mode=mode, window_frames=FRAMES, static_update="manual")
        # A new name, so that a run never inherits another's design from a server.
        system = client.system(f"simulator-{uuid.uuid4().hex}", config)
        try:
            before = mean_efficiency(system, scoring_m)
            # These fill the window, so the design is not scored on users it was fitted to.
            system.frames(tuning_m)
            system.static_update()
            print(f"{mode:18}{before:8.0f}{mean_efficiency(system, scoring_m):8.0f}", flush=True)
        finally:
            system.delete()


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare Pinchwave's modes on random users.")
    parser.add_argument("url", nargs="?", default=os.environ.get("PINCHWAVE_URL"))
    url, api_key = parser.parse_args().url, os.environ.get("PINCHWAVE_API_KEY")
    try:
        with Client(url, api_key=api_key) if url else LocalClient() as client:
            simulate(client)
    except PinchwaveError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
