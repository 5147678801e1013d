"""One look for all plots. No window opens, and no global state of Matplotlib's is left changed."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
ENERGY_EFFICIENCY = "Energy efficiency (bit/J/Hz)"
SPECTRAL_EFFICIENCY = "Spectral efficiency (bit/s/Hz)"

_STYLE: Any = {
    "font.size": 9,
    "axes.grid": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "grid.alpha": 0.3,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "savefig.dpi": 200,
    "text.parse_math": False,  # Labels may hold users' text.
}


@contextmanager
def saved_figure(*paths: Path, size_in: tuple[float, float] = (7.0, 4.0)) -> Iterator[Figure]:
    """A figure to draw on, then saved to each path in the format of its suffix."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=size_in, layout="constrained")
        yield figure
        for path in paths:
            figure.savefig(path)
