"""Powers, layouts and coupling, from arrays and frozen dataclasses in SI units."""
