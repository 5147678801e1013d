"""Reads the live view's charts back into numbers."""

import re

import numpy as np
import pytest


def attributes(page, selector, name):
    script = "(nodes, name) => nodes.map((node) => node.getAttribute(name))"
    return page.locator(selector).evaluate_all(script, name)


def in_metres(page, points_px, length_m=50):
    """The first guide is the ruler and the origin, for both axes."""
    feed_px, end_px, y_px = (float(attributes(page, ".guide", n)[0]) for n in ("x1", "x2", "y1"))
    return (np.array(points_px, float) - [feed_px, y_px]) * [1, -1] * length_m / (end_px - feed_px)


def drawn_users_m(page):
    moves = attributes(page, "#room .user", "transform")
    return in_metres(page, [move.removeprefix("translate(")[:-1].split() for move in moves])


def assert_elements_at(page, layouts_m, guide=0):
    strokes = re.findall(r"M(\S+) ([\d.]+)", attributes(page, ".elements", "d")[guide])
    gaps_m = np.abs(in_metres(page, strokes)[:, :1] - np.ravel(layouts_m))
    assert max(gaps_m.min(axis=0).max(), gaps_m.min(axis=1).max()) < 0.1


def assert_bars(page, chart, values):
    titles = page.locator(f"#{chart} .bar title").all_text_contents()
    stated = [float(title.split()[2].replace("−", "-")) for title in titles]
    assert stated == pytest.approx(values, rel=0.006)
    heights_px = np.array(attributes(page, f"#{chart} .bar", "height"), float)
    assert heights_px / heights_px.max() == pytest.approx(np.array(values) / max(values), abs=1e-6)
