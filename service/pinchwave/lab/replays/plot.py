"""A replay's picture: the room from above, then efficiency and users over time."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pinchwave.lab.plotting import COLOURS, ENERGY_EFFICIENCY, saved_figure
from pinchwave.lab.replays.summary import History

_MOST_DOTS = 20_000
_MOST_MARKED_FRAMES = 100
_MOST_DESIGN_LINES = 30
# Beyond this many frames the curve is a band, and a running mean shows its trend.
_TREND_POINTS = 100


def plot_replay(path: Path, history: History, length_m: float) -> None:
    with saved_figure(path, size_in=(7.0, 7.0)) as figure:
        room, efficiency, crowd = figure.subplots(3, 1, height_ratios=(3, 3, 1))
        crowd.sharex(efficiency)
        efficiency.tick_params(labelbottom=False)
        _draw_room(room, history, length_m)
        _draw_efficiency(efficiency, history)
        counts = np.diff(history.trace.starts)
        marker = "." if len(counts) <= _MOST_MARKED_FRAMES else ""
        crowd.step(history.trace.times_s, counts, where="post", marker=marker)
        crowd.set(xlabel="Time (s)", ylabel="Users", ylim=(0, 1.15 * counts.max()))
        crowd.yaxis.set_major_locator(MaxNLocator(3, integer=True))
        for axes in (room, efficiency):
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0)
        figure.align_ylabels()


def _draw_room(axes: Axes, history: History, length_m: float) -> None:
    rows, elements_m = history.trace.rows, history.last_elements_m()
    # Every nth row could be the same user in every frame.
    shown = np.random.default_rng(0).permutation(len(rows.users))[:_MOST_DOTS]
    colours = np.array(COLOURS[:-1])[rows.users[shown] % (len(COLOURS) - 1)]
    x_m, y_m = rows.positions_m[shown, 0], rows.positions_m[shown, 1]
    size = float(np.clip(6000 / len(shown), 2, 20))
    axes.scatter(x_m, y_m, size, colours, alpha=0.6, linewidths=0, label="Users, coloured by id")
    # As a mere artist the guide does not widen the view, which stays on users and elements.
    axes.add_artist(Line2D([0, length_m], [0, 0], color="grey", label="Guide"))
    axes.plot(elements_m, np.zeros(len(elements_m)), "k|", ms=9, label="Elements in the last frame")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")


def _draw_efficiency(axes: Axes, history: History) -> None:
    times_s, values = history.trace.times_s, history.energy_efficiency
    if len(values) <= _MOST_MARKED_FRAMES:
        axes.plot(times_s, values, ".-", label="Each frame")
    else:
        axes.plot(times_s, values, linewidth=0.6, alpha=0.5, label="Each frame")
    if (block := len(values) // _TREND_POINTS) >= 5:
        whole = len(values) // block * block
        means = [series[:whole].reshape(-1, block).mean(axis=1) for series in (times_s, values)]
        axes.plot(*means, color=COLOURS[0], label=f"Mean of {block} frames")
    if changes := history.redesigned_frames:
        # Many full-height lines would hide the curve.
        top = 1.0 if len(changes) <= _MOST_DESIGN_LINES else 0.04
        place = axes.get_xaxis_transform()
        axes.vlines(times_s[changes], 0, top, COLOURS[1], ":", label="New design", transform=place)
    axes.set(ylabel=ENERGY_EFFICIENCY, ylim=(0, 1.08 * values.max() or 1))
