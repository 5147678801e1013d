"""Simulated hardware that differs from its config, with none of the service's code."""

import numpy as np

from tests.support.general_model import GeneralModel

MANUAL = {"static_update": "manual", "split": "equal", "tune_split": False}


class Rig:
    """Reports have 1 dB of noise. One in twenty is 15 dB low, and one in ten is missing."""

    def __init__(self, config, index_error=0.0, offset_m=0.0, gain_db=0.0, seed=0):
        self.config, self._random = MANUAL | config, np.random.default_rng(seed)
        configured = GeneralModel(config)
        self.truth = {
            "refractive_index": configured.config["refractive_index"] + index_error,
            "gain_db": gain_db,
            "offsets_m": self._random.normal(0.0, offset_m, configured.elements).tolist(),
        }
        self.model = GeneralModel(self.config, self.truth, band_points=31)
        self._error_m = config.get("position_error_m", 0.0)

    def fixes(self, true_m):
        return true_m + self._random.normal(0.0, self._error_m, np.shape(true_m))

    def report(self, true_m, decision, **frame):
        gains = self.model.snr_per_w(true_m, decision.positions_m, decision.split, **frame)
        # A user who gets no power may still report the noise.
        snr_db = 10 * np.log10(np.maximum(gains.mean(-1) * decision.powers_w, 1e-3))
        noise_db, (low, lost) = (
            self._random.normal(size=len(snr_db)),
            self._random.random((2, len(snr_db))),
        )
        return np.where(lost < 0.1, np.nan, snr_db + noise_db - 15 * (low < 0.05))

    def run(self, system, frames_m, positions_m=None, **frame):
        """Sends fixes of the users' true positions, and reports what they then measure."""
        sent = frame | ({} if positions_m is None else {"positions_m": positions_m})
        decisions = system.frames([{"users_m": self.fixes(true_m), **sent} for true_m in frames_m])
        for true_m, decision in zip(frames_m, decisions, strict=True):
            system.measure(decision.frame, self.report(true_m, decision, **frame))

    def received(self, client, frames_m, calibration, **design):
        """The mean EE that users really get from decisions under a calibration."""
        system = client.system("received", self.config)
        system.set_design(calibration=calibration, **design)
        decisions = system.frames(frames_m)
        system.delete()
        draws = 16 if self.config.get("bandwidth_hz") else 64
        return np.mean(
            [
                self.model.received_efficiency(
                    users_m, decision, self._error_m, draws=draws, seed=seed
                )
                for seed, (users_m, decision) in enumerate(zip(frames_m, decisions, strict=True))
            ]
        )


def shelves(count=6, loss_db=20.0):
    """Boxes across the paper's room, on both sides of the guide."""
    return [
        {"min_m": [x_m, y_m, 0], "max_m": [x_m + 1, y_m + 4, 2.5], "loss_db": loss_db}
        for x_m, y_m in zip(np.linspace(5, 44, count).tolist(), [2, -6] * count, strict=False)
    ]
