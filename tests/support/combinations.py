"""Small systems that mix the optional fields at random, each with a few odd frames."""

import uuid

import numpy as np

SHELF = {"min_m": [4, -1, 0], "max_m": [6, 3, 2.5], "loss_db": 30}
AROUND_THE_GUIDES = {"min_m": [-1, -5, 2.9], "max_m": [99, 5, 3.1], "loss_db": 100}
BASE = {"length_m": 12, "static_update": "manual", "time_limit_ms": 600_000, "effort": "low"}
OPTIONS = {
    "objective": ["spectral_efficiency"],
    "guides_y_m": [[1.5], [-2, 2], [-3, 0, 3]],
    "obstacles": [[SHELF], [SHELF, AROUND_THE_GUIDES]],
    "bandwidth_hz": [1.0, 1e8, 5e9],
    "position_error_m": [1e-4, 0.1, 3],
    "min_rate": [0.5, 20],
    "position_step_m": [0.001, 1.0],
    "min_spacing_m": [0.1, 2.0],
    "attenuation_db_per_m": [0.1, 5],
    "split": ["equal", 0.9],
    "coupling_per_m": [100],
    "lead_s": [0.4, 5],
    "move_energy_j_per_m": [1e-3, 100],
}


def random_systems(seed, count):
    """Gives a config, a design change or None, and frames. All are valid."""
    for number in range(count):
        random = np.random.default_rng([seed, number])
        config = _config(random)
        yield config, _design(random, config), list(_frames(random, config))


def _pick(random, values):
    return values[random.integers(len(values))]


def _config(random):
    config = BASE | {
        name: _pick(random, v) for name, v in OPTIONS.items() if random.random() < 0.35
    }
    config["mode"] = _pick(random, ["dynamic", "dynamic_per_slot", "static"])
    config["num_elements"] = count = _pick(random, [1, 2, 4])
    config["frame_period_s"] = _pick(random, [0.001, 0.1, 60])
    guides = len(config.get("guides_y_m", [0]))
    config["streams"] = int(random.integers(1, guides + 1))
    config["report_bound"] = guides == 1 and random.random() < 0.3
    if config["mode"] == "dynamic" and random.random() < 0.4:
        config["max_move_m"] = _pick(random, [1, 3]) * config.get("position_step_m", 0.01)
    if random.random() < 0.2:
        config["element_ranges_m"] = [[3 * n, 3 * n + 2] for n in range(count)]
    return config


def _design(random, config):
    if len(config.get("guides_y_m", [0])) > 1 or random.random() < 0.6:
        return None
    offsets_m = random.normal(0, _pick(random, [0, 0.001, 0.2]), config["num_elements"])
    return {"calibration": {"refractive_index": 1.42, "gain_db": -3, "offsets_m": offsets_m}}


def _frames(random, config):
    users_m = random.uniform([-2, -5], [14, 5], (5, 2))
    users_m[1] = users_m[0]
    users_m[2] = [5, 1]  # Inside the shelf.
    for step in range(6):
        seen = random.permutation(5)[: _pick(random, [0, 1, 3, 5, 5, 5])]
        frame = {"users_m": users_m[seen] + [0.1 * step, 0]}
        layout_m = 3.0 * np.arange(config["num_elements"]) + 1
        extras = {
            "user_ids": seen,
            "time_s": _pick(random, [0.1 * step, 0, -1e12, 1e12]),
            "obstacles": [SHELF],
            "shadowing_db": random.uniform(0, _pick(random, [10, 300]), len(seen)),
            "position_error_m": random.uniform(0, 0.2, len(seen)) * (seen % 2),
            "min_rate": 1.0,
            "positions_m": np.tile(layout_m, len(config.get("guides_y_m", [0]))),
        }
        yield frame | {name: value for name, value in extras.items() if random.random() < 0.3}


def run(client, config, design, frames):
    """A new system, and its decisions for the frames one by one."""
    system = client.system(uuid.uuid4().hex, config)
    if design:
        system.set_design(**design)
    return system, [system.frame(**frame) for frame in frames]
