"""Inputs with known answers."""

import json
from pathlib import Path

_FOLDER = Path(__file__).parents[1] / "cases"

# Inputs for /v1/evaluate. Each optimum was confirmed with SLSQP.
MODEL_CASES = json.loads((_FOLDER / "model.json").read_text())
# Drops at the default config, with the published and the best known efficiency at two splits.
DROPS = json.loads((_FOLDER / "drops.json").read_text())
SPLITS = {"half": 0.5, "equal": "equal"}
USERS_M = DROPS[0]["users_m"]
