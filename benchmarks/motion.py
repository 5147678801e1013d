"""What walking users really get with a delay, and what runs achieve when motors cost energy.

The default is a short version. `--full` runs the scenes of the testbed guide and draws its plot.
"""

import argparse
import time
from pathlib import Path

import numpy as np

from benchmarks.report import PATIENT, table
from pinchwave import LocalClient
from pinchwave.lab.plotting import saved_figure
from tests.support.runs import MOTORS, PERIOD_S, Received, locate, received, walk

PLAIN = {"split": "equal", "static_update": "manual"} | PATIENT
UNSURE = PLAIN | {"position_error_m": 0.1}
PRICES = (0, 0.01, 0.1, 1, 10, 100)
LIMITS_M = (0.1, 0.003, 0.001, 0.0003, 0.0001, 0.00003)
PEOPLE = {"Always walking": 0, "Sitting between walks": 120}
# The solver was tuned on other seeds.
SEEDS = (101, 102, 103)
PLOT = Path(__file__).parents[1] / "docs" / "images" / "motors.png"


def run(client, config, fixes_m):
    system = client.system("motion", config)
    decisions = [
        decision
        for first in range(0, len(fixes_m), 200)
        for decision in system.frames(fixes_m[first : first + 200])
    ]
    system.delete()
    return decisions


def delay_row(client, mode, speed_m_per_s, lead_s, seeds, frames):
    lead, config = round(lead_s / PERIOD_S), UNSURE | {"mode": mode}
    ahead = config | {"frame_period_s": PERIOD_S, "lead_s": lead_s}
    figures = []
    for seed in seeds:
        path_m = walk(seed, frames + lead, 6, speed_m_per_s)
        fixes_m = locate(seed, path_m)
        plain, predicted = run(client, config, fixes_m), run(client, ahead, fixes_m[:-lead])
        runs = plain[lead:], plain[:-lead], predicted
        figures.append([received(config, one, path_m[lead:]).mean_efficiency() for one in runs])
        figures[-1].append(np.mean([decision.expected_energy_efficiency for decision in predicted]))
    at_once, ignored, got, promised = np.mean(figures, axis=0)
    return (
        *(f"`{mode}`", speed_m_per_s, lead_s, f"{at_once:.0f}", f"{ignored:.0f}"),
        f"{got:.0f} ({100 * got / at_once:.1f} %)",
        f"{100 * (promised / got - 1):+.1f} %",
    )


def motor_runs(client, config, sit_s, seeds, frames):
    """The runs of all seeds, end to end."""
    config, runs = MOTORS | PATIENT | config, []
    for seed in seeds:
        path_m = walk(seed, frames, 3, sit_s=sit_s)
        decisions = run(client, config, locate(seed, path_m))
        runs.append(received(config, decisions, path_m, MOTORS["positions_m"]))
    return Received(*np.hstack(runs))


def motor_policies(client, *scene):
    """Each policy's efficiency at every price, and the travel with a price in mm/s."""
    parked = motor_runs(client, {"mode": "static", "max_move_m": None}, *scene)
    limited = [motor_runs(client, {"max_move_m": limit_m}, *scene) for limit_m in LIMITS_M]
    priced = limited[:1] + [
        motor_runs(client, {"frame_period_s": PERIOD_S, "move_energy_j_per_m": price}, *scene)
        for price in PRICES[1:]
    ]
    return {
        "Parked": [parked.overall_efficiency() for _ in PRICES],
        "Price ignored": [limited[0].overall_efficiency(price) for price in PRICES],
        "Best limit": [max(r.overall_efficiency(p) for r in [parked, *limited]) for p in PRICES],
        "Price given": [one.overall_efficiency(p) for one, p in zip(priced, PRICES, strict=True)],
    }, [1000 * one.travel_m.mean() / PERIOD_S for one in priced]


def motor_rows(results):
    for people, (policies, travel_mm_per_s) in results.items():
        for number, (policy, values) in enumerate(policies.items()):
            yield "" if number else people, policy, *(f"{value:.1f}" for value in values)
        yield "", "Its travel in mm/s", *(f"{v:.{0 if v > 10 else 1}f}" for v in travel_mm_per_s)


def draw(results):
    with saved_figure(PLOT, size_in=(7.0, 3.0)) as figure:
        panels = figure.subplots(1, len(results), sharey=True)
        for axes, (people, (policies, _)) in zip(panels, results.items(), strict=True):
            for (policy, values), style in zip(
                reversed(policies.items()), ("o-", "s-", "^-", "k:"), strict=True
            ):
                axes.plot(list(map(str, PRICES)), values, style, label=policy)
            axes.set(title=people, xlabel="The motors' price (J/m)", ylim=(0, 95))
        panels[0].set_ylabel("All bits over all joules (bit/J/Hz)")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)


def time_rows(client, frames):
    """Systems take turns, so that all meet the same state of the machine."""
    timed = UNSURE | {"frame_period_s": PERIOD_S, "lead_s": 0.4}
    configs = {
        "Plain": PLAIN,
        "Position error": UNSURE,
        "Error and `max_move_m` 0.1": UNSURE | {"max_move_m": 0.1},
        "Error and prediction": timed,
        "Error, prediction and 0.1 J/m": timed | {"move_energy_j_per_m": 0.1},
        "The same with 10⁻⁵ J/m": timed | {"move_energy_j_per_m": 1e-5},
    }
    systems = {name: client.system(f"t{n}", c) for n, (name, c) in enumerate(configs.items())}
    spent_s = dict.fromkeys(configs, 0.0)
    for fixes_m in locate(0, walk(SEEDS[0], frames, 6)).reshape(-1, 40, 6, 2):
        for name, system in systems.items():
            started_s = time.process_time()
            system.frames(fixes_m)
            spent_s[name] += time.process_time() - started_s
    for name, total_s in spent_s.items():
        yield name, f"{1000 * total_s / frames:.2f}", f"{total_s / spent_s['Plain']:.1f}×"


def main(full=False):
    seeds, frames = (SEEDS, 1200) if full else (SEEDS[:1], 400)
    scenes = [(1.3, 0.4), (0, 0.4), (0.5, 1.0), (3, 0.2)][: 4 if full else 2]
    with LocalClient() as client:
        rows = (
            delay_row(client, mode, *scene, seeds, 400 if full else 300)
            for mode in ("dynamic", "dynamic_per_slot")
            for scene in scenes
        )
        columns = "Mode", "m/s", "Delay in s", "No delay", "Delay ignored", "With `lead_s`"
        table("Walkers", (*columns, "Promise is off by"), rows)
        results = {
            people: motor_policies(client, sit_s, seeds, frames) for people, sit_s in PEOPLE.items()
        }
        columns = "People", "Policy", "0 J/m", *map(str, PRICES[1:])
        table("Motors", columns, motor_rows(results))
        table("Time for a frame", ("Config", "CPU ms", "Ratio"), time_rows(client, 400))
    if full:
        draw(results)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="takes a few minutes")
    main(parser.parse_args().full)
