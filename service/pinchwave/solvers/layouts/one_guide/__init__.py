"""One frame on one guide: a shared layout, or one for each slot."""
