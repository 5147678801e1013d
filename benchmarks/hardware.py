"""What users really get under position error, over a band, on rails and with slow motors."""

import numpy as np

from benchmarks.report import PATIENT, in_turns, median_ms, table
from tests.support.cases import DROPS
from tests.support.general_model import GeneralModel
from tests.support.long_search import long_search, railed_problem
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


def band(client):
    for mode in ("dynamic", "dynamic_per_slot"):
        for bandwidth_hz in (2e7, 1e8, 4e8):
            narrow = EQUAL | {"mode": mode}
            wide = narrow | {"bandwidth_hz": bandwidth_hz}
            found, model = in_turns(client, FRAMES_M, {0: narrow, 1: wide}), GeneralModel(wide)
            blind, aware = (
                np.array(list(map(model.received_efficiency, FRAMES_M, found[known])))
                for known in (0, 1)
            )
            promised = [decision.energy_efficiency for decision in found[1]]
            yield (
                *(f"`{mode}`", f"{bandwidth_hz / 1e6:g}"),
                *(f"{blind.mean():.0f}", f"{aware.mean():.0f}"),
                f"{100 * np.abs(promised / aware - 1).max():.2f} %",
                f"{median_ms(found[1]) / median_ms(found[0]):.1f}×",
            )


def rails(client, problems=300):
    shares = []
    for config, users_m in map(railed_problem, range(5000, 5000 + problems)):
        decision = client.solve(users_m, config | PATIENT)
        shares.append(decision.energy_efficiency / long_search(config, users_m, decision.split)[1])
    yield problems, f"{100 * np.mean(shares):.2f} %", f"{100 * min(shares):.2f} %"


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
        columns = "Mode", "MHz", "Band ignored", "Band given", "Promise is off by at most", "Time"
        table("Band", columns, band(client))
        table("Rails", ("Problems", "Mean share of the long search", "Least"), rails(client))
        table(
            "Slow elements", ("`max_move_m`", "Mean share of unlimited EE", "Least"), travel(client)
        )
