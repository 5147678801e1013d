"""Scenarios, traces, sweeps and plots. All of it goes through the public clients."""
