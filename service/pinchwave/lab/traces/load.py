"""From a file to its frames."""

from pathlib import Path

import numpy as np

from pinchwave.lab.traces.cells import Integers, read_columns
from pinchwave.lab.traces.errors import quoted
from pinchwave.lab.traces.frames import Rows, Trace, gather
from pinchwave.lab.traces.ids import read_ids
from pinchwave.lab.traces.layout import Layout, find_layout, unknown_order
from pinchwave.lab.traces.numbers import decimal_mark
from pinchwave.lab.traces.options import TraceOptions
from pinchwave.lab.traces.space import read_positions_m
from pinchwave.lab.traces.text import read_lines
from pinchwave.lab.traces.times import read_times_us
from pinchwave_client import Config

_FEW_USERS = 12


def load_trace(path: Path, options: TraceOptions, config: Config) -> Trace:
    """`config` gives the guide that positions must be near. Raises TraceError or OSError."""
    data = path.read_bytes()
    layout = find_layout(read_lines(data), options.columns)
    columns = read_columns(read_lines(data), layout)
    del data
    notes = _layout_notes(layout)
    if "z" in columns and (columns["z"].cells == "").all():
        del columns["z"]
        notes.append("The z column is empty, so users stand at z = 0.")
    axes = {axis: columns[axis] for axis in "xyz" if axis in columns}
    time, lines = columns["time"], columns["time"].lines

    mark = decimal_mark(axes.values())
    times_us = read_times_us(time, columns.get("date"), mark, notes)
    ids, users = ["user"], np.zeros_like(lines)
    if "id" in columns:
        ids, users = read_ids(columns["id"], notes)
    rows = Rows(ids, users, read_positions_m(axes, mark, options, config, notes), lines)
    if layout.assumed:
        _check_assumed_order(rows, times_us)
    return gather(rows, times_us, options.frame_period_s, notes)


def _layout_notes(layout: Layout) -> list[str]:
    notes = []
    if layout.top_line > 1:
        notes.append(f"The table starts on line {layout.top_line}. The lines above are skipped.")
    if layout.assumed:
        order = ", ".join(sorted(layout.columns, key=layout.columns.__getitem__))
        notes.append(f"There is no header. The columns are read as {order}.")
    used = layout.columns.values()
    if unused := [name for index, name in enumerate(layout.names) if name and index not in used]:
        notes.append(f"Columns not used: {', '.join(map(quoted, unused[:20]))}.")
    return notes


def _check_assumed_order(rows: Rows, times_us: Integers) -> None:
    """Columns in another order show as fractional ids, or as times that run backwards."""
    try:
        numbers = np.array([float(name.replace(",", ".")) for name in rows.ids])
    except ValueError:
        groups = rows.users
    else:
        for line in rows.lines[(numbers != numbers.round())[rows.users]][:1]:
            raise unknown_order(int(line))
        # Whole coordinates pass for ids, but then users keep appearing, each one alone.
        if len(numbers) > max(len(times_us) / 4, _FEW_USERS) and np.diff(times_us).all():
            raise unknown_order(int(rows.lines[0]))
        # Numbered users could be swapped with the times, unless the whole log is in order of time.
        groups = np.zeros_like(rows.users)
    order = np.argsort(groups, kind="stable")
    backwards = (np.diff(times_us[order]) < 0) & (np.diff(groups[order]) == 0)
    for line in rows.lines[order[1:][backwards]][:1]:
        raise unknown_order(int(line))
