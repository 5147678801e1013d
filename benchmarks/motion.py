"""What walking users really get with a delay, and what runs achieve when motors cost energy.

The default is a short version. `--full` runs the scenes of the testbed guide and draws its plot.
"""

import argparse
import time
from pathlib import Path

import numpy as np

from benchmarks.report import PATIENT, median_ms, table
from pinchwave import LocalClient
from pinchwave.lab.plotting import saved_figure
from tests.support.model import drops
from tests.support.runs import MOTORS, PERIOD_S, Received, locate, received, sightings, walk

PLAIN = {"split": "equal", "static_update": "manual"} | PATIENT
UNSURE = PLAIN | {"position_error_m": 0.1}
# Speed in m/s, delay in s, and whether frames are lost, rows shuffled and users absent.
WALKS = (1.3, 0.4, False), (1.3, 0.4, True), (0, 0.4, False), (3, 0.2, False), (0.5, 1.0, False)
PRICES = (0, 0.01, 0.1, 1, 10, 100)
LIMITS_M = (0.1, 0.01, 0.003, 0.001, 0.0003, 0.0001, 0.00003)
PEOPLE = {"Always walking": 0, "Sitting between walks": 120}
# The solver was tuned on other seeds.
SEEDS = (101, 102, 103)
PLOT = Path(__file__).parents[1] / "docs" / "images" / "motors.png"
STYLES = {"Price given": "o-", "Best limit": "s-", "Price ignored": "^-", "Parked": "k:"}


def run(client, config, frames):
    system = client.system("motion", config)
    decisions = [
        decision
        for first in range(0, len(frames), 200)
        for decision in system.frames(frames[first : first + 200])
    ]
    system.delete()
    return decisions


def delay_figures(client, config, speed_m_per_s, lead_s, rough, seed, count):
    """What users get with no delay, with it ignored and with it given, and the last's promise."""
    lead = round(lead_s / PERIOD_S)
    path_m = walk(seed, count + lead, 6, speed_m_per_s)
    fixes_m = locate(seed, path_m)
    seen = sightings(seed, count, 6) if rough else [(n, np.arange(6)) for n in range(count)]
    at_once = [fixes_m[number + lead, rows] for number, rows in seen]
    late = [
        {"users_m": fixes_m[number, rows], "user_ids": rows, "time_s": number * PERIOD_S}
        for number, rows in seen
    ]
    runs = [run(client, config, at_once), run(client, config, late)]
    runs.append(run(client, config | {"frame_period_s": PERIOD_S, "lead_s": lead_s}, late))
    true_m = [path_m[number + lead, rows] for number, rows in seen]
    got = [received(config, decisions, true_m).mean_efficiency() for decisions in runs]
    return *got, np.mean([decision.expected_energy_efficiency for decision in runs[-1]])


def delay_rows(client, full):
    for mode in "dynamic", "dynamic_per_slot":
        for speed_m_per_s, lead_s, rough in WALKS if full else WALKS[:1]:
            scene = UNSURE | {"mode": mode}, speed_m_per_s, lead_s, rough
            figures = [delay_figures(client, *scene, s, 400) for s in SEEDS[: 3 if full else 1]]
            at_once, ignored, got, promised = np.mean(figures, axis=0)
            yield (
                f"`{mode}`",
                f"{speed_m_per_s} m/s, {lead_s} s" + (", rough feed" if rough else ""),
                *(f"{at_once:.0f}", f"{ignored:.0f}", f"{got:.0f} ({100 * got / at_once:.1f} %)"),
                f"{100 * (promised / got - 1):+.1f} %",
            )


def delay(client, full):
    columns = "Mode", "Speed and delay", "No delay", "Delay ignored", "With `lead_s`"
    table("Walkers", (*columns, "Promise is off by"), delay_rows(client, full))


def motor_policies(client, sit_s, seeds, count):
    """Each policy's efficiency at every price, and the travel with a price in mm/s."""

    def runs(options):
        """Those of all seeds, end to end."""
        config, parts = MOTORS | PATIENT | options, []
        for seed in seeds:
            path_m = walk(seed, count, 3, sit_s=sit_s)
            decisions = run(client, config, locate(seed, path_m))
            parts.append(received(config, decisions, path_m, MOTORS["positions_m"]))
        return Received(*np.hstack(parts))

    def priced(price, **options):
        return runs({"frame_period_s": PERIOD_S, "move_energy_j_per_m": price} | options)

    parked = runs({"mode": "static", "max_move_m": None})
    limited = [runs({"max_move_m": limit_m}) for limit_m in LIMITS_M]
    shared = [limited[0], *map(priced, PRICES[1:])]
    per_slot = [priced(price, mode="dynamic_per_slot", max_move_m=None) for price in PRICES]
    return {
        "Parked": [parked.overall_efficiency() for _ in PRICES],
        "Price ignored": [limited[0].overall_efficiency(price) for price in PRICES],
        "Best limit": [max(r.overall_efficiency(p) for r in [parked, *limited]) for p in PRICES],
        "Price given": list(map(Received.overall_efficiency, shared, PRICES)),
        "The same, per slot": list(map(Received.overall_efficiency, per_slot, PRICES)),
    }, [1000 * one.travel_m.mean() / PERIOD_S for one in shared]


def motor_rows(results):
    for people, (policies, travel_mm_per_s) in results.items():
        for number, (policy, values) in enumerate(policies.items()):
            yield "" if number else people, policy, *(f"{value:.1f}" for value in values)
            if policy == "Price given":
                travels = (f"{v:.{0 if v > 10 else 1}f}" for v in travel_mm_per_s)
                yield "", "Its travel in mm/s", *travels


def draw(results):
    with saved_figure(PLOT, size_in=(7.0, 3.0)) as figure:
        panels = figure.subplots(1, len(results), sharey=True)
        for axes, (people, (policies, _)) in zip(panels, results.items(), strict=True):
            for policy, style in STYLES.items():
                axes.plot(list(map(str, PRICES)), policies[policy], style, label=policy)
            axes.set(title=people, xlabel="The motors' price (J/m)", ylim=(0, 100))
        panels[0].set_ylabel("All bits over all joules (bit/J/Hz)")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)


def motors(client, full):
    scene = (SEEDS, 1200) if full else (SEEDS[:1], 300)
    results = {people: motor_policies(client, sit_s, *scene) for people, sit_s in PEOPLE.items()}
    table("Motors", ("People", "Policy", "0 J/m", *map(str, PRICES[1:])), motor_rows(results))
    if full:
        draw(results)


def speed_rows(client, count):
    """Systems take turns, so that all meet the same state of the machine."""
    ahead = UNSURE | {"frame_period_s": PERIOD_S, "lead_s": 0.4}
    walkers_m, limited = locate(0, walk(SEEDS[0], count, 6)), UNSURE | {"max_move_m": 0.1}
    cases = {
        "Plain": (PLAIN, walkers_m),
        "Position error": (UNSURE, walkers_m),
        "Error and `max_move_m` 0.1": (limited, walkers_m),
        "The same, with new users in every frame": (limited, np.array(drops(0, count))),
        "Error and prediction": (ahead, walkers_m),
        "Error, prediction and 0.1 J/m": (ahead | {"move_energy_j_per_m": 0.1}, walkers_m),
        "The same with 10⁻⁶ J/m": (ahead | {"move_energy_j_per_m": 1e-6}, walkers_m),
    }
    systems = {
        name: client.system(f"t{n}", case[0]) for n, (name, case) in enumerate(cases.items())
    }
    decisions, spent_s = {name: [] for name in cases}, dict.fromkeys(cases, 0.0)
    for first in range(0, count, 20):
        for name, (_, frames_m) in cases.items():
            started_s = time.process_time()
            decisions[name] += map(systems[name].frame, frames_m[first : first + 20])
            spent_s[name] += time.process_time() - started_s
    for name, own in decisions.items():
        ratios = median_ms(own) / median_ms(decisions["Plain"]), spent_s[name] / spent_s["Plain"]
        yield name, f"{median_ms(own):.2f}", *(f"{ratio:.1f}×" for ratio in ratios)


def speed(client, full):
    columns = "Config", "Median `solve_ms`", "Ratio", "Ratio of CPU time, with storing"
    table("Time for a frame", columns, speed_rows(client, 600 if full else 200))


PARTS = {"delay": delay, "motors": motors, "speed": speed}


def main(parts=tuple(PARTS), full=False):
    with LocalClient() as client:
        for part in parts:
            PARTS[part](client, full)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=PARTS, help="by default, all")
    parser.add_argument("--full", action="store_true", help="takes about ten minutes for all")
    arguments = parser.parse_args()
    main([arguments.part] if arguments.part else PARTS, arguments.full)
