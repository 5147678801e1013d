"""The model once more, from the equations and with none of the service's code."""

import numpy as np

LIGHT_M_PER_S = 299_792_458.0
DEFAULTS = {
    "mode": "dynamic",
    "objective": "energy_efficiency",
    "num_elements": 10,
    "length_m": 50.0,
    "height_m": 3.0,
    "carrier_hz": 28e9,
    "refractive_index": 1.4,
    "power_limit_dbm": 10.0,
    "circuit_power_dbm": 0.0,
    "noise_dbm": -90.0,
    "attenuation_db_per_m": 0.0,
}


def drops(seed, frames, users=6, length_m=50.0, width_m=20.0):
    corner_m = [length_m, width_m / 2]
    return np.random.default_rng(seed).uniform([0, -width_m / 2], corner_m, (frames, users, 2))


def amplitudes(split):
    passed = np.cumprod([1.0, *split[:-1]])
    return np.sqrt(1 - np.square(split)) * passed


class Model:
    """Users are (..., K, 2 or 3), and layouts (N,), (1, N) or (K, N)."""

    def __init__(self, config=()):
        self.config = config = DEFAULTS | dict(config)
        self.wavelength_m = LIGHT_M_PER_S / config["carrier_hz"]
        self.spacing_m = config.get("min_spacing_m") or self.wavelength_m / 2
        self.limit_w = 10 ** (config["power_limit_dbm"] / 10 - 3)
        self.circuit_w = 10 ** (config["circuit_power_dbm"] / 10 - 3)

    def responses(self, users_m, layouts_m):
        users_m, layouts_m = np.asarray(users_m, float), np.asarray(layouts_m, float)
        x_m, y_m = users_m[..., :1], users_m[..., 1:2]
        z_m = users_m[..., 2:] if users_m.shape[-1] == 3 else 0.0
        distances_m = np.hypot(np.hypot(layouts_m - x_m, y_m), self.config["height_m"] - z_m)
        turns = (distances_m + self.config["refractive_index"] * layouts_m) / self.wavelength_m
        kept = 10 ** (-self.config["attenuation_db_per_m"] * layouts_m / 20)
        return kept / distances_m * np.exp(-2j * np.pi * turns)

    def gains(self, users_m, layouts_m, split):
        return np.abs((self.responses(users_m, layouts_m) * amplitudes(split)).sum(-1)) ** 2

    def snr_per_w(self, users_m, layouts_m, split, shadowing_db=0.0, noise_dbm=None):
        noise_dbm = self.config["noise_dbm"] if noise_dbm is None else noise_dbm
        link = 10 ** ((30 - np.asarray(shadowing_db) - np.asarray(noise_dbm)) / 10)
        return self.gains(users_m, layouts_m, split) * (self.wavelength_m / 4 / np.pi) ** 2 * link

    def efficiency(self, snr_per_w, powers_w):
        rates = np.log1p(snr_per_w * powers_w) / np.log(2)
        return rates.sum(-1) / (np.asarray(powers_w) + self.circuit_w).sum(-1)

    def best_efficiency(self, snr_per_w):
        """EE under the best powers, by bisecting the water level. Works on (..., K)."""
        low_w = np.zeros((*snr_per_w.shape[:-1], 1))
        high_w = snr_per_w.shape[-1] * self.limit_w + 1 / snr_per_w.max(-1, keepdims=True)
        for _ in range(50):
            level_w = (low_w + high_w) / 2
            powers_w = np.maximum(level_w - 1 / snr_per_w, 0.0)
            efficiency = self.efficiency(snr_per_w, powers_w)
            too_high = efficiency * np.log(2) * level_w[..., 0] > 1
            too_high = (too_high | (powers_w.mean(-1) > self.limit_w))[..., None]
            low_w, high_w = np.where(too_high, low_w, level_w), np.where(too_high, level_w, high_w)
        return efficiency

    def efficiency_under_error(self, users_m, decision, error_m, draws=2000, seed=0):
        """The mean EE that users really get, with the decision held fixed."""
        true_m = np.repeat([users_m], draws, axis=0).astype(float)
        errors = np.random.default_rng(seed).standard_normal(true_m[..., :2].shape)
        true_m[..., :2] += np.reshape(error_m, (-1, 1)) * errors
        snr_per_w = self.snr_per_w(true_m, decision.positions_m, decision.split)
        return self.efficiency(snr_per_w, decision.powers_w).mean()

    def centre_antenna_efficiency(self, users_m):
        centre_m = [self.config["length_m"] / 2]
        return self.best_efficiency(self.snr_per_w(users_m, centre_m, [0.0])).mean()

    def bound_snr_per_w(self, users_m, split):
        """All elements at the guide's best point for each user, found on a 1 mm grid."""
        grid_m = np.linspace(0, self.config["length_m"], round(self.config["length_m"] * 1000) + 1)
        best_m = grid_m[np.abs(self.responses(users_m, grid_m)).argmax(-1)]
        return self.snr_per_w(users_m, best_m[:, None], [0.0]) * amplitudes(split).sum() ** 2
