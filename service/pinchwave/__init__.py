"""Pinchwave."""
