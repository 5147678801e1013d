"""A controller: user positions to the server, its decision to the hardware, frame after frame.

    python examples/controller_loop.py [URL] [--frames N]

The address defaults to PINCHWAVE_URL, and the key is PINCHWAVE_API_KEY. To drive real hardware,
replace `locate_users_m` and `drive`.
"""

import argparse
import itertools
import math
import os
import sys
import time
from contextlib import suppress

from pinchwave_client import (
    Client,
    Config,
    Decision,
    PinchwaveError,
    System,
    TransportError,
    UnavailableError,
)

FRAME_PERIOD_S = 0.1
# After every 50 frames the server tunes the split, while frames go on.
CONFIG = Config(mode="dynamic", window_frames=50)


def locate_users_m(time_s: float) -> list[list[float]]:
    """Each user's [x, y]. These three walk in circles."""
    angles = {centre_m: 0.25 * time_s + centre_m for centre_m in (10, 25, 40)}
    return [[centre_m + 5 * math.cos(a), 5 * math.sin(a)] for centre_m, a in angles.items()]


def drive(decision: Decision) -> None:
    """Hardware would take `positions_m`, `powers_w`, and `split` when the design is new."""
    positions = " ".join(f"{position_m:.4f}" for position_m in decision.positions_m[0])
    print(
        f"frame {decision.frame}: design {decision.design_version}, "
        f"{decision.energy_efficiency:.0f} bit/J/Hz, {1000 * sum(decision.powers_w):.2f} mW, "
        f"elements at {positions} m",
        flush=True,
    )


def control(system: System, frames: int | None) -> None:
    started_s = time.monotonic()
    for _ in itertools.islice(itertools.count(), frames):
        frame_s = time.monotonic()
        try:
            drive(system.frame(locate_users_m(frame_s - started_s)))
        except (TransportError, UnavailableError) as error:
            print(f"Keeping the last decision. {error}", file=sys.stderr)
        time.sleep(max(frame_s + FRAME_PERIOD_S - time.monotonic(), 0))


def main() -> None:
    parser = argparse.ArgumentParser(description="Run a controller against a Pinchwave server.")
    parser.add_argument(
        "url", nargs="?", default=os.environ.get("PINCHWAVE_URL") or "http://127.0.0.1:8000"
    )
    parser.add_argument("--frames", type=int, help="stop after this many (default: at Ctrl-C)")
    options = parser.parse_args()
    try:
        # Fresh positions are worth more than a late answer, so a failed frame is not sent again.
        client = Client(options.url, api_key=os.environ.get("PINCHWAVE_API_KEY"), retries=0)
        with client, suppress(KeyboardInterrupt):
            # Safe at every boot: a system that exists keeps its window and its design.
            control(client.system("controller-example", CONFIG), options.frames)
    except PinchwaveError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
