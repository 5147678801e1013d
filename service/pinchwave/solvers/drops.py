"""Many drops, each the first frame of a new system.

Searches on one guide, and scoring on any number, run in one compiled loop. The rest goes drop by
drop through `frame`. Both give the same bits, and both write into the caller's arrays.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pinchwave.physics import efficiency
from pinchwave.physics.arrays import Complexes, Floats, Indices
from pinchwave.solvers import frame
from pinchwave.solvers.layouts.bound.objective import objective_bounds
from pinchwave.solvers.layouts.one_guide.effort import plan_for
from pinchwave.solvers.layouts.one_guide.solve import solve_on_one_guide
from pinchwave.solvers.motion.situation import Situation
from pinchwave.solvers.problem import Design, Outcome, Setup, Users
from pinchwave.solvers.scoring.assess import assess_on_one_guide
from pinchwave.solvers.scoring.figures import TOTALS, Figures
from pinchwave.solvers.scoring.guides.assess import assess_drops_on_guides
from pinchwave.solvers.scoring.inputs import drops_of, packed


@dataclass(frozen=True)
class Outcomes:
    """The fields of `Outcome` for D drops. None where the setup gives no such figure."""

    positions_m: Floats  # (D, rows, M·N)
    powers_w: Floats  # (D, K)
    snr: Floats
    rates: Floats
    unserved: NDArray[np.bool_]
    slots: Indices
    spectral_efficiency: Floats  # (D,)
    energy_efficiency: Floats
    expected_energy_efficiency: Floats
    timed_out: NDArray[np.bool_]
    travel_m: Floats
    objective_bound: Floats | None
    predicted_users_m: Floats | None  # (D, K, 3)
    precoders: Complexes | None  # (D, K, M)

    @classmethod
    def empty(cls, setup: Setup, drops: int, users: int) -> Self:
        rows, guides = users if setup.mode == "dynamic_per_slot" else 1, len(setup.guides)
        shape = drops, users
        return cls(
            positions_m=np.empty((drops, rows, len(setup.limits.low_m))),
            powers_w=np.empty(shape),
            snr=np.empty(shape),
            rates=np.empty(shape),
            unserved=np.zeros(shape, np.bool_),
            slots=np.empty(shape, np.intp),
            spectral_efficiency=np.empty(drops),
            energy_efficiency=np.empty(drops),
            expected_energy_efficiency=np.empty(drops),
            timed_out=np.empty(drops, np.bool_),
            travel_m=np.zeros(drops),
            objective_bound=np.empty(drops) if setup.report_bound else None,
            predicted_users_m=np.empty((*shape, 3)) if setup.lead_s else None,
            precoders=np.empty((*shape, guides), np.complex128) if guides > 1 else None,
        )

    def __getitem__(self, drops: slice) -> Self:
        """Views, to be filled."""
        arrays = {name: array for name, array in vars(self).items() if array is not None}
        return replace(self, **{name: array[drops] for name, array in arrays.items()})

    def put(self, drop: int, outcome: Outcome) -> None:
        for name, array in vars(self).items():
            value = getattr(outcome, name)
            if name == "unserved":
                array[drop, value] = True
            elif name == "slots" and value is None:
                array[drop] = np.arange(array.shape[1])
            elif array is not None and array.size:
                array[drop] = value


def decide_drops(
    setup: Setup, design: Design, users: Users, reported_m: Floats | None, outcomes: Outcomes
) -> None:
    """`users` has a leading axis. `reported_m` (D, M·N) is where the elements are, if said."""
    if not _can_search_in_one_loop(setup, users, reported_m):
        for drop in range(len(users)):
            situation = Situation(None if reported_m is None else reported_m[drop])
            outcomes.put(drop, frame.decide(setup, design, users[drop], situation)[0])
        return
    drops, figures = drops_of(setup, design.amplitudes, users), _figures(outcomes)
    now_m = design.positions_m if reported_m is None else reported_m
    if setup.mode == "static":
        figures.positions_m[:, 0] = now_m
        assess_on_one_guide(drops, False, figures)
    else:
        per_slot, staying_m = setup.mode == "dynamic_per_slot", np.empty((len(users), 0))
        if reported_m is not None:
            staying_m = packed(reported_m) if per_slot else setup.limits.settle(reported_m)
        allowed_s = frame.search_time_s(setup, outcomes.slots.shape[1])
        solve_on_one_guide(drops, plan_for(setup), per_slot, staying_m, allowed_s, figures)
    outcomes.slots[:] = np.arange(outcomes.slots.shape[1])
    _complete(setup, design, users, now_m, figures, outcomes)


def assess_drops(
    setup: Setup, design: Design, users: Users, powers_w: Floats | None, outcomes: Outcomes
) -> None:
    """Fills `outcomes` from its own layouts and slots. Powers are optimal unless given."""
    layouts_m, slots = outcomes.positions_m, outcomes.slots
    if not _can_score_in_one_loop(setup, users):
        for drop in range(len(users)):
            chosen = layouts_m[drop], None if powers_w is None else powers_w[drop], slots[drop]
            outcomes.put(drop, frame.evaluate(setup, design, users[drop], *chosen))
        return
    figures = _figures(outcomes)
    if powers_w is not None:
        figures.powers_w[:] = powers_w
    amplitudes, given = design.amplitudes, powers_w is not None
    if outcomes.precoders is None:
        assess_on_one_guide(drops_of(setup, amplitudes, users), given, figures)
    else:
        outcomes.precoders[:] = assess_drops_on_guides(
            setup, amplitudes, users, slots, given, figures
        )
    if layouts_m.shape[1] > 1 and (slots[:, 1:] < slots[:, :-1]).any():
        in_order_m = np.take_along_axis(layouts_m, slots.argsort()[:, :, None], axis=1)
        figures = figures._replace(positions_m=in_order_m)
    _complete(setup, design, users, design.positions_m, figures, outcomes)


def _can_score_in_one_loop(setup: Setup, users: Users) -> bool:
    return users.min_snr.size > 0 and not (setup.lead_s or setup.move_energy_j_per_m)


def _can_search_in_one_loop(setup: Setup, users: Users, reported_m: Floats | None) -> bool:
    return (
        _can_score_in_one_loop(setup, users)
        and len(setup.guides) == 1
        and setup.algorithm == "fast"
        and setup.max_move_m is None
        and (reported_m is None or setup.limits.allows(reported_m))
    )


def _figures(outcomes: Outcomes) -> Figures:
    return Figures(
        outcomes.positions_m,
        outcomes.powers_w,
        outcomes.snr,
        outcomes.rates,
        outcomes.unserved,
        np.empty(len(outcomes.snr), TOTALS),
    )


def _complete(
    setup: Setup, design: Design, users: Users, now_m: Floats, figures: Figures, outcomes: Outcomes
) -> None:
    """Adds what the compiled loop leaves out. The figures' layouts are in the slots' order."""
    outcomes.spectral_efficiency[:] = figures.totals["spectral_efficiency"]
    outcomes.energy_efficiency[:] = figures.totals["energy_efficiency"]
    outcomes.expected_energy_efficiency[:] = figures.totals["expected_energy_efficiency"]
    outcomes.timed_out[:] = figures.totals["timed_out"]
    if setup.mode != "static":
        outcomes.travel_m[:] = efficiency.travel_m(now_m, figures.positions_m)
    if outcomes.objective_bound is not None:
        outcomes.objective_bound[:] = objective_bounds(setup, design.amplitudes, users)
