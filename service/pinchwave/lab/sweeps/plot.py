"""Curves with confidence intervals, and the plot of a sweep."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pinchwave.lab.plotting import COLOURS, ENERGY_EFFICIENCY, SPECTRAL_EFFICIENCY, saved_figure
from pinchwave.lab.sweeps.points import as_text, described
from pinchwave.lab.sweeps.study import Row

_PANELS = {
    "expected_energy_efficiency": ENERGY_EFFICIENCY,
    "spectral_efficiency": SPECTRAL_EFFICIENCY,
}
_MARKERS = "os^D"
_LOGARITHMIC_FROM_RATIO = 100
_LONGEST_LABEL = 80


def draw_curve(
    axes: Axes, xs: Sequence[Any], rows: Sequence[Row], score: str, **style: Any
) -> None:
    """The means of `score` in summary rows, with their intervals as bars."""
    errors = [row[f"{score}_ci95"] for row in rows]
    means = [row[score] for row in rows]
    axes.errorbar(xs, means, None if None in errors else errors, capsize=2, elinewidth=0.7, **style)


def plot_sweep(path: Path, summary: Sequence[Row], fields: Sequence[str]) -> None:
    """The first field that changes runs along x, and each mix of the others is a curve."""
    changing = [name for name in fields if any(row[name] != summary[0][name] for row in summary)]
    along, *others = changing or fields[:1]
    numeric = all(type(row[along]) in (int, float) for row in summary)
    curves: dict[str, list[Row]] = {}
    for row in sorted(summary, key=lambda row: row[along] if numeric else 0):
        curves.setdefault(described({name: row[name] for name in others}), []).append(row)
    # With more curves than looks, a legend could not tell them apart.
    legend_rows = len(curves) if others and len(curves) <= len(COLOURS) * len(_MARKERS) else 0

    with saved_figure(path, size_in=(7.0, 3.2 + 0.18 * legend_rows)) as figure:
        for axes, (score, title) in zip(figure.subplots(1, 2), _PANELS.items(), strict=True):
            for number, (label, rows) in enumerate(curves.items()):
                xs = [row[along] if numeric else as_text(row[along]) for row in rows]
                marker = _MARKERS[number // len(COLOURS) % len(_MARKERS)]
                style = {"marker": marker, "linestyle": "-" if numeric else "none"}
                draw_curve(axes, xs, rows, score, label=label[:_LONGEST_LABEL], **style)
            axes.set(xlabel=along, ylabel=title)
            _scale_x(axes, [row[along] for row in summary], numeric)
        figure.suptitle(f"Means of {summary[0]['trials']} trials, with 95 % intervals", size=9)
        if legend_rows:
            figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center")


def _scale_x(axes: Axes, values: Sequence[Any], numeric: bool) -> None:
    if not numeric:
        axes.margins(x=0.2)
    elif 0 < min(values) * _LOGARITHMIC_FROM_RATIO <= max(values):
        axes.set_xscale("log")
    elif isinstance(values[0], int):
        axes.xaxis.set_major_locator(MaxNLocator(nbins="auto", integer=True))
