"""A trace, fed to a system, and what comes of it: tables, a plot and a summary."""
