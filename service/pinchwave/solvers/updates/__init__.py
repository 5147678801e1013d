"""Static updates: what is tuned over a window of frames."""
