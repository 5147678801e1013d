"""What users really get when their positions are uncertain, or the motors slow."""

import numpy as np

from benchmarks.report import in_turns, median_ms, table
from tests.support.cases import DROPS
from tests.support.model import Model

FRAMES_M = [drop["users_m"] for drop in DROPS]
EQUAL = {"split": "equal"}


def real_efficiency(decisions, error_m):
    pairs = enumerate(zip(FRAMES_M, decisions, strict=True))
    return np.mean(
        [Model().efficiency_under_error(*pair, error_m, 500, seed) for seed, pair in pairs]
    )


def position_error(client):
    for mode in ("dynamic", "dynamic_per_slot"):
        for error_m in (0.001, 0.01, 0.1, 0.3, 1.0):
            config = EQUAL | {"mode": mode}
            found = in_turns(
                client, FRAMES_M, {0: config, 1: config | {"position_error_m": error_m}}
            )
            blind, aware = (real_efficiency(found[known], error_m) for known in (0, 1))
            promised = np.mean([decision.expected_energy_efficiency for decision in found[1]])
            yield (
                *(f"`{mode}`", f"{error_m:g}", f"{blind:.0f}", f"{aware:.0f}"),
                f"{aware / blind:.2f}×",
                f"{100 * (promised / aware - 1):+.1f} %",
                f"{median_ms(found[1]) / median_ms(found[0]):.1f}×",
            )


def travel(client):
    for move_m in (0.25, 2.0):
        shares = []
        for users_m in FRAMES_M[:10]:
            system = client.system(
                "slow", EQUAL | {"max_move_m": move_m, "static_update": "manual"}
            )
            last = system.frames([users_m] * round(50 / move_m))[-1]
            shares.append(last.energy_efficiency / client.solve(users_m, EQUAL).energy_efficiency)
            system.delete()
        yield move_m, f"{100 * np.mean(shares):.1f} %", f"{100 * min(shares):.1f} %"


def main(server):
    with server.client() as client:
        columns = (
            "Mode",
            "σ in m",
            "Error ignored",
            "Error given",
            "Gain",
            "Promise is off by",
            "Time",
        )
        table("Position error", columns, position_error(client))
        table(
            "Slow elements", ("`max_move_m`", "Mean share of unlimited EE", "Least"), travel(client)
        )
