"""What mobility simulators write: ns-3, ns-2, BonnMotion and SUMO."""
