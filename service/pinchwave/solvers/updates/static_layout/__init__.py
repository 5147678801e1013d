"""The layout and split of `static` mode."""
