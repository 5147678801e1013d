"""Several guides, obstacles and a band, from the equations and with none of the service's code."""

import numpy as np
from scipy.optimize import minimize_scalar

from tests.support.model import DEFAULTS, LIGHT_M_PER_S


def in_three_dimensions(users_m):
    users_m = np.asarray(users_m, float)
    return np.pad(users_m, [(0, 0)] * (users_m.ndim - 1) + [(0, 3 - users_m.shape[-1])])


def passes_through(starts_m, ends_m, box):
    """Whether each straight path (..., 3) enters the box's inside."""
    enters, leaves = 0.0, 1.0
    for axis, (low_m, high_m) in enumerate(zip(box["min_m"], box["max_m"], strict=True)):
        start_m, way_m = starts_m[..., axis], ends_m[..., axis] - starts_m[..., axis]
        with np.errstate(divide="ignore", invalid="ignore"):
            first, second = (low_m - start_m) / way_m, (high_m - start_m) / way_m
        always = np.where((low_m < start_m) & (start_m < high_m), 0.0, np.inf)
        enters = np.maximum(enters, np.where(way_m == 0, always, np.minimum(first, second)))
        leaves = np.minimum(leaves, np.where(way_m == 0, 1.0, np.maximum(first, second)))
    return enters < leaves


def zero_forcing(rows):
    """a_k (..., S) for a slot's rows (..., S, M): what is left of each beside the others."""
    gains = np.empty(rows.shape[:-1])
    for user in range(rows.shape[-2]):
        own, others = rows[..., user : user + 1, :], np.delete(rows, user, axis=-2)
        if others.shape[-2]:
            others = others / np.maximum(np.linalg.norm(others, axis=-1, keepdims=True), 1e-300)
            own = own - own @ np.linalg.pinv(others, 1e-12) @ others
        gains[..., user] = (np.abs(own) ** 2).sum((-2, -1))
    return gains


class GeneralModel:
    """Users are (..., K, 2 or 3), and layouts (M·N,), (1, M·N) or (K, M·N).

    `frame` holds a frame's `shadowing_db`, `noise_dbm` and `obstacles`. A `calibration` is the
    truth about the hardware: any of `refractive_index`, `gain_db` and `offsets_m`.
    """

    def __init__(self, config=(), calibration=(), band_points=801):
        self.config = config = DEFAULTS | dict(config)
        self.calibration = dict(calibration or ())
        self.guides_y_m = np.array(config.get("guides_y_m", [0.0]), float)
        self.guides, self.elements = len(self.guides_y_m), config["num_elements"]
        self.streams = config.get("streams", 1)
        self.wavelength_m = LIGHT_M_PER_S / config["carrier_hz"]
        self.spacing_m = config.get("min_spacing_m") or self.wavelength_m / 2
        self.limit_w = 10 ** (config["power_limit_dbm"] / 10 - 3)
        self.circuit_w = self.guides * 10 ** (config["circuit_power_dbm"] / 10 - 3)
        bandwidth_hz = config.get("bandwidth_hz", 0)
        points = band_points if bandwidth_hz else 1
        middles = (np.arange(points) + 0.5) / points - 0.5
        self.band_hz = config["carrier_hz"] + bandwidth_hz * middles

    def slot_count(self, users):
        return -(-users // self.streams)

    def amplitudes(self, split=None):
        """(M, N) from "equal", one δ, N or M·N of them. By default the config's."""
        split = self.config.get("split", 0.5) if split is None else split
        shape = (self.guides, self.elements)
        if isinstance(split, str):
            return np.full(shape, self.elements**-0.5)
        split = np.resize(np.asarray(split, float), shape)
        passed = np.cumprod(np.hstack([np.ones((self.guides, 1)), split[:, :-1]]), axis=1)
        return np.sqrt(1 - split**2) * passed

    def channel(self, users_m, layouts_m, split=None, frequencies_hz=None, **frame):
        """h (..., K, M), with a last axis for `frequencies_hz` if they are given."""
        shape = (self.guides, self.elements)
        x_m = np.reshape(layouts_m, (-1, *shape))
        x_m = x_m + np.resize(self.calibration.get("offsets_m", 0.0), shape)
        sources_m = np.stack(
            np.broadcast_arrays(x_m, self.guides_y_m[:, None], self.config["height_m"]), axis=-1
        )
        users_m = in_three_dimensions(users_m)[..., None, None, :]
        distances_m = np.linalg.norm(users_m - sources_m, axis=-1)
        lost_db = self.config["attenuation_db_per_m"] * x_m - self.calibration.get("gain_db", 0.0)
        lost_db = lost_db + np.asarray(frame.get("shadowing_db", 0.0))[..., None, None]
        for box in [*(self.config.get("obstacles") or ()), *(frame.get("obstacles") or ())]:
            lost_db = lost_db + box["loss_db"] * passes_through(users_m, sources_m, box)
        sizes = self.amplitudes(split) * 10 ** (-lost_db / 20) / distances_m
        index = self.calibration.get("refractive_index", self.config["refractive_index"])
        delays_s = (distances_m + index * x_m) / LIGHT_M_PER_S
        tones_hz = [self.config["carrier_hz"]] if frequencies_hz is None else frequencies_hz
        sums = [(sizes * np.exp(-2j * np.pi * tone * delays_s)).sum(-1) for tone in tones_hz]
        fields = sums[0] if frequencies_hz is None else np.stack(sums, axis=-1)
        return fields * self.wavelength_m / (4 * np.pi)

    def snr_per_w(self, users_m, layouts_m, split=None, slots=None, **frame):
        """a (..., K, F) over the band. Without `slots`, they fill in the users' order."""
        noise_dbm = np.asarray(frame.get("noise_dbm", self.config["noise_dbm"]))
        rows = np.moveaxis(self.channel(users_m, layouts_m, split, self.band_hz, **frame), -1, -3)
        rows = rows * 10 ** ((30 - noise_dbm[..., None]) / 20)
        slots = np.arange(rows.shape[-2]) // self.streams if slots is None else np.asarray(slots)
        gains = np.empty(rows.shape[:-1])
        for slot in np.unique(slots):
            gains[..., slots == slot] = zero_forcing(rows[..., slots == slot, :])
        return np.moveaxis(gains, -2, -1)

    def rates(self, snr_per_w, powers_w):
        """(..., K) from `snr_per_w` (..., K, F)."""
        return np.log1p(snr_per_w * np.asarray(powers_w)[..., None]).mean(-1) / np.log(2)

    def spectral_efficiency(self, rates):
        return np.sum(rates, -1) / self.slot_count(np.shape(rates)[-1])

    def energy_efficiency(self, rates, powers_w, travel_m=0.0):
        idle_w = self.circuit_w
        if travel_m:
            price_j = self.config.get("move_energy_j_per_m", 0.0) * travel_m
            idle_w += price_j / self.config.get("frame_period_s", 1.0)
        slots = self.slot_count(np.shape(rates)[-1])
        return np.sum(rates, -1) / (np.sum(powers_w, -1) + slots * idle_w)

    def best_efficiency(self, snr_per_w):
        """EE under the best powers, without floors, for `snr_per_w` (K,) at one frequency."""
        depths_w = 1 / np.maximum(snr_per_w, 1e-30)
        budget_w = self.slot_count(len(snr_per_w)) * self.limit_w
        counts = np.arange(1, len(snr_per_w) + 1)

        def efficiency(total_w):
            level_w = ((total_w + np.cumsum(np.sort(depths_w))) / counts).min()
            powers_w = np.maximum(level_w - depths_w, 0.0)
            return self.energy_efficiency(self.rates(snr_per_w[:, None], powers_w), powers_w)

        options = {"xatol": 1e-9 * budget_w}
        inside = minimize_scalar(lambda w: -efficiency(w), bounds=(0, budget_w), options=options)
        return max(-inside.fun, efficiency(budget_w))

    def received_rates(self, users_m, decision, error_m=0.0, draws=1000, seed=0, **frame):
        """The mean rates (K,) that users really get, with layout, slots and powers held."""
        true_m = np.repeat([in_three_dimensions(users_m)], draws if np.any(error_m) else 1, axis=0)
        errors = np.random.default_rng(seed).standard_normal(true_m[..., :2].shape)
        true_m[..., :2] += np.reshape(error_m, (-1, 1)) * errors
        slots = getattr(decision, "slots", None)
        snr_per_w = self.snr_per_w(true_m, decision.positions_m, decision.split, slots, **frame)
        return self.rates(snr_per_w, decision.powers_w).mean(0)

    def received_efficiency(self, users_m, decision, error_m=0.0, **options):
        rates = self.received_rates(users_m, decision, error_m, **options)
        return self.energy_efficiency(rates, decision.powers_w)
