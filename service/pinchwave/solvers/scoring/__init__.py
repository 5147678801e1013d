"""The powers and figures of a layout, as means over samples of position and frequency."""
