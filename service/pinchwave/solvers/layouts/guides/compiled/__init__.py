"""The compiled loops of the search for layouts and slots."""
