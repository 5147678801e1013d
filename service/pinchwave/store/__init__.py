"""Systems, windows and static updates in SQL. Configs, frames and designs are JSON text here."""
