"""One figure for each experiment, with a panel for each mode."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from matplotlib.lines import Line2D

from pinchwave.lab.paper.experiments import CENTRE, MODES, Experiment
from pinchwave.lab.plotting import COLOURS, ENERGY_EFFICIENCY, saved_figure
from pinchwave.lab.sweeps.plot import draw_curve
from pinchwave.lab.sweeps.study import Row

_MODE_TITLES = {
    "dynamic_per_slot": "Dynamic, a layout per slot",
    "dynamic": "Dynamic, a layout per frame",
    "static": "Static, on unseen users",
}
_DESIGN_TITLES = {
    "tunable": "EE-oriented, tunable coupling",
    "fixed_coupling": "EE-oriented, fixed coupling",
    "se_oriented": "SE-oriented, tunable coupling",
}
_ALGORITHM_STYLES: dict[str, dict[str, Any]] = {
    "fast": {"linestyle": "-", "markersize": 3},
    "reference": {"linestyle": "--", "markerfacecolor": "none", "markersize": 6, "linewidth": 1},
}
_CENTRE_STYLE: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1}
# Shapes repeat what colours say, for print in grey.
_MARKERS = "os^"
# The width of two columns in an IEEE journal.
_SIZE_IN = (7.16, 3.2)


def plot_experiment(png: Path, pdf: Path, experiment: Experiment, summary: Sequence[Row]) -> None:
    def family(row: Row) -> str:
        if len(experiment.designs) == 1:
            return f"N = {row['num_elements']}"
        return _DESIGN_TITLES[row["design"]]

    centre = [row for row in summary if row["design"] == CENTRE]
    xs = [row[experiment.along] for row in centre]
    families = dict.fromkeys(family(row) for row in summary if row["design"] != CENTRE)
    looks: dict[str, dict[str, Any]] = {
        name: {"color": COLOURS[n], "marker": _MARKERS[n]} for n, name in enumerate(families)
    }
    with saved_figure(png, size_in=_SIZE_IN) as figure:
        for axes, mode in zip(figure.subplots(1, len(MODES)), MODES, strict=True):
            shown = [row for row in summary if row["mode"] == mode]
            for (name, algorithm), rows in groupby(shown, lambda r: (family(r), r["algorithm"])):
                style = looks[name] | _ALGORITHM_STYLES[algorithm]
                draw_curve(axes, xs, list(rows), "energy_efficiency", **style)
            draw_curve(axes, xs, centre, "energy_efficiency", **_CENTRE_STYLE)
            axes.set(xlabel=experiment.axis_title, xticks=xs)
            axes.set_title(_MODE_TITLES[mode], size=9)
        figure.axes[0].set_ylabel(ENERGY_EFFICIENCY)
        figure.legend(handles=_legend(looks), loc="outside lower center", ncols=3, fontsize=8)
        # Without its date, the file repeats byte for byte.
        figure.savefig(pdf, metadata={"CreationDate": None})


def _legend(looks: dict[str, dict[str, Any]]) -> list[Line2D]:
    algorithms = {
        name: {"color": "grey", "marker": "o", **style} for name, style in _ALGORITHM_STYLES.items()
    }
    entries = looks | {"Centre antenna": _CENTRE_STYLE} | algorithms
    return [Line2D([], [], label=label, **style) for label, style in entries.items()]
