"""Many drops at once: `pinchwave.solve`, `evaluate` and `channel`."""
