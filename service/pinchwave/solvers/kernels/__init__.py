"""Compiled inner loops. They are serial and release the GIL."""
