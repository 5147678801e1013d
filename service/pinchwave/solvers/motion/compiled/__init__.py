"""Compiled loops for planning the elements' moves over time."""
