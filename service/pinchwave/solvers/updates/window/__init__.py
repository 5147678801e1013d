"""One design for all of a window's frames at once: its objective, gradient and ascent."""
