"""Other problems than the paper's, up to the contract's largest."""

from benchmarks.report import in_turns, mean_efficiency, median_ms, peak_mb, table
from tests.support.checks import assert_layout_allowed
from tests.support.halls import boxes
from tests.support.model import drops

PROBLEMS = {
    "Defaults": (6, {}),
    "60 users": (60, {}),
    "100 elements": (6, {"num_elements": 100}),
    "500 m": (6, {"length_m": 500}),
    "One user": (1, {}),
    "Low SNR (noise −60 dBm)": (6, {"noise_dbm": -60}),
    "Binding budget (−20 dBm)": (6, {"power_limit_dbm": -20}),
    "3.5 GHz": (6, {"carrier_hz": 3.5e9}),
    "140 GHz": (6, {"carrier_hz": 140e9}),
}
LARGEST = {"num_elements": 256, "length_m": 1000, "carrier_hz": 300e9, "split": "equal"}
LIMITS_MS = (50, 200, 1000)
HARDWARE = {"position_error_m": 0.1, "min_rate": 1, "position_step_m": 0.001}
CLUTTERED = {"bandwidth_hz": 4e8, "obstacles": boxes(0, 256, 1000, largest_m=5)}


def other_problems(client):
    for name, (users, config) in PROBLEMS.items():
        config = config | {"split": "equal"}
        frames_m = drops(0, 20, users, config.get("length_m", 50))
        found = in_turns(
            client, frames_m, {"fast": config, "old": config | {"algorithm": "reference"}}
        )
        pairs = [
            (client.solve(users_m, config), client.solve(usual_m, {"split": "equal"}))
            for users_m, usual_m in zip(frames_m, drops(0, 20), strict=True)
        ]
        own_ms, usual_ms = map(median_ms, zip(*pairs, strict=True))
        gain = mean_efficiency(found["fast"]) / mean_efficiency(found["old"])
        speed_up = median_ms(found["old"]) / median_ms(found["fast"])
        yield name, f"{own_ms / usual_ms:.1f}×", f"{gain:.3f}×", f"{speed_up:.0f}×"


def largest_frames(client, server):
    users_m = drops(0, 1, 256, 1000)[0]
    for name, options in {
        "`high`": {"effort": "high"},
        "Error, floors, steps and travel": HARDWARE | {"max_move_m": 0.5},
        "Per slot, with error, floors and steps": HARDWARE | {"mode": "dynamic_per_slot"},
        "Error, floors, steps, 400 MHz and 256 boxes": HARDWARE | CLUTTERED,
        "`reference`": {"algorithm": "reference"},
    }.items():
        shares = []
        for limit_ms in LIMITS_MS:
            decision = client.solve(users_m, LARGEST | options | {"time_limit_ms": limit_ms})
            assert_layout_allowed(LARGEST | options, decision.positions_m)
            shares.append(f"{decision.solve_ms / limit_ms:.2f}×")
        yield name, *shares, f"{peak_mb(server)} MB"


def main(server):
    with server.client() as client:
        columns = "Problem", "Time against the defaults", "EE against `reference`", "Speed-up"
        table("Other problems", columns, other_problems(client))
        columns = "Config", *(f"Time against {ms} ms" for ms in LIMITS_MS), "Peak memory"
        table("The largest frame", columns, largest_frames(client, server))
