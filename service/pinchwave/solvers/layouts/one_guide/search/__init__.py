"""The compiled search for a layout that several users share."""
