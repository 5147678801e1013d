"""How many guides are the most efficient, in an open hall and among shelves?

python examples/how_many_guides.py [--drops N] [--users K] [--circuit-dbm A B ...] [--out FILE]
"""

import argparse

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

import pinchwave

LENGTH_M, WIDTH_M = 50, 20
HARDWARE = {"num_elements": 4, "split": "equal", "length_m": LENGTH_M, "time_limit_ms": 60_000}
# Eight rows of two shelves, across the hall, with an aisle down its middle.
SHELVES = [
    {"min_m": [x_m, y_m, 0], "max_m": [x_m + 1, y_m + 7, 2.6], "loss_db": 30}
    for x_m in range(4, LENGTH_M, 6)
    for y_m in (-9, 2)
]
HALLS = {"Open hall": [], "Among shelves": SHELVES}
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")


def users_in_aisles(drops: int, users: int) -> NDArray[np.float64]:
    random, count = np.random.default_rng(seed=1), drops * users
    points_m = random.uniform((0, -WIDTH_M / 2), (LENGTH_M, WIDTH_M / 2), (2 * count + 20, 2))
    low_m, high_m = (np.array([box[end] for box in SHELVES])[:, :2] for end in ("min_m", "max_m"))
    within = (points_m[:, None] > low_m) & (points_m[:, None] < high_m)
    inside = np.any(within.all(axis=2), axis=1)
    clear_m: NDArray[np.float64] = points_m[~inside][:count]
    return clear_m.reshape(drops, users, 2)


def efficiencies(
    users_m: NDArray[np.float64], hall: str, circuit_dbm: float, guides: int
) -> NDArray[np.float64]:
    """Each guide runs along the middle of an equal strip, and each adds a stream."""
    config = HARDWARE | {
        "guides_y_m": WIDTH_M * ((np.arange(guides) + 0.5) / guides - 0.5),
        "streams": guides,
        "circuit_power_dbm": circuit_dbm,
        "obstacles": HALLS[hall],
    }
    return pinchwave.solve(users_m, config).energy_efficiency


def study(
    users_m: NDArray[np.float64], circuits_dbm: list[float], counts: list[int]
) -> pd.DataFrame:
    """`gain` is over the first count, one guide, and `margin` its 95 % half-width."""
    rows = []
    for hall in HALLS:
        for circuit_dbm in circuits_dbm:
            found = np.array([efficiencies(users_m, hall, circuit_dbm, count) for count in counts])
            means = found.mean(axis=1)
            gains = means / means[0]
            # All counts meet the same users, so the ratio's error comes from paired differences.
            spreads = (found - gains[:, None] * found[0]).std(axis=1, ddof=1) / means[0]
            margins = 1.96 * spreads / np.sqrt(len(users_m))
            rows += [
                (hall, circuit_dbm, *row) for row in zip(counts, means, gains, margins, strict=True)
            ]
    return pd.DataFrame(
        rows, columns=["hall", "circuit_dbm", "guides", "efficiency", "gain", "margin"]
    )


def plot(table: pd.DataFrame, path: str) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = figure.subplots(1, len(HALLS), sharey=True)
    for axes, hall in zip(panels, HALLS, strict=True):
        curves = table[table.hall == hall].groupby("circuit_dbm")
        for number, (circuit_dbm, curve) in enumerate(curves):
            colour, best = COLOURS[number % len(COLOURS)], curve.nlargest(1, "gain")
            low, high = curve.gain - curve.margin, curve.gain + curve.margin
            axes.plot(curve.guides, curve.gain, ".-", color=colour, label=f"{circuit_dbm:g} dBm")
            axes.fill_between(curve.guides, low, high, color=colour, alpha=0.15, linewidth=0)
            axes.plot(best.guides, best.gain, "o", color=colour, markersize=9, fillstyle="none")
        axes.set(title=hall, xlabel="Guides", xticks=table.guides.unique())
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Energy efficiency, relative to one guide")
    lines, title = panels[0].get_legend_handles_labels()[0], "Each guide's\ncircuit power"
    figure.legend(handles=lines, title=title, frameon=False, loc="outside right center")
    figure.savefig(path, dpi=150)


def main(arguments: list[str] | None = None) -> pd.DataFrame:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--drops", type=int, default=50)
    parser.add_argument("--users", type=int, default=6)
    parser.add_argument("--guides", type=int, nargs="+", default=[2, 3, 4, 6, 8, 12, 16])
    parser.add_argument("--circuit-dbm", type=float, nargs="+", default=[-30, -20, -10, 0, 20])
    parser.add_argument("--out", default="how-many-guides.png")
    options = parser.parse_args(arguments)
    if options.drops < 2 or options.users < 1:
        parser.error("It takes at least two drops and one user.")
    users_m = users_in_aisles(options.drops, options.users)
    table = study(users_m, options.circuit_dbm, sorted({1, *options.guides}))
    wide = table.pivot_table("efficiency", ["hall", "circuit_dbm"], "guides", sort=False)
    print("Energy efficiency in bit/J/Hz")
    print(wide.assign(best=wide.idxmax(axis=1)).to_string(float_format="{:.1f}".format))
    plot(table, options.out)
    return table


if __name__ == "__main__":
    main()
