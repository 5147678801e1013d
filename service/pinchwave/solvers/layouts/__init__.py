"""The layouts of one frame."""
