"""Monte Carlo sweeps: `interface` plans a `grid`, and `study` has `executors` run each `trial`."""
