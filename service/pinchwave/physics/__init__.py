"""The model's equations in plain NumPy and SI units."""
