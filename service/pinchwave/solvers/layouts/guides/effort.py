"""How much work a search gets. The amounts follow from the problem, never from the clock."""

from typing import NamedTuple

from pinchwave.solvers.layouts.guides.compiled.records import Stage
from pinchwave.solvers.problem import Setup, Users


class Round(NamedTuple):
    """How many of the best candidates go on, and how each is improved."""

    candidates: int
    stage: Stage


class Effort(NamedTuple):
    exact: tuple[Round, ...]
    sampled: tuple[Round, ...]  # under position error or a band
    samples: int
    most_work: float  # in the units of `_work`; larger problems get less of everything
    most_seatings: int  # up to which all are tried on a fixed layout
    most_groups: int  # up to which all are given a layout of their own


def _rounds(*rounds: tuple[int, int, int, int, int]) -> tuple[Round, ...]:
    return tuple(Round(candidates, Stage(*amounts)) for candidates, *amounts in rounds)


# Candidates; sweeps of runs, and trials for each; sweeps of elements, and trials for each.
EFFORTS = {
    "low": Effort(_rounds((1, 1, 4, 3, 4)), _rounds((1, 2, 4, 2, 2)), 12, 5e6, 15, 0),
    "normal": Effort(
        _rounds((4, 1, 6, 2, 4), (1, 0, 0, 7, 8)),
        _rounds((3, 2, 6, 1, 2), (1, 2, 8, 3, 4)),
        24,
        6e7,
        105,
        6,
    ),
    "high": Effort(
        _rounds((24, 1, 8, 2, 8), (6, 1, 8, 4, 16), (2, 0, 0, 12, 16)),
        _rounds((12, 2, 8, 1, 2), (3, 2, 8, 2, 6), (1, 2, 12, 4, 8)),
        48,
        5e8,
        945,
        36,
    ),
}
_FEWEST_SAMPLES = 4
_MOST_SHADOWS = 2**22


def _trial_work(setup: Setup, users: Users) -> float:
    """Of one vector of trials for one element and one sample."""
    return len(users) * (16 + setup.streams + len(users.obstacles) / 50)


def _work(setup: Setup, users: Users, samples: int, rounds: tuple[Round, ...]) -> float:
    trials = sum(
        count * (s.run_sweeps * (s.run_trials + 4) + s.element_sweeps * (s.element_trials + 4))
        for count, s in rounds
    )
    return trials * len(setup.limits.low_m) * samples * _trial_work(setup, users)


def sample_count(setup: Setup, users: Users, share: float) -> int:
    """Fewer in large frames, where the users' errors average out."""
    effort = EFFORTS[setup.effort]
    affordable = share * effort.most_work / _work(setup, users, 1, effort.sampled)
    count = int(
        min(
            max(effort.samples * (affordable / effort.samples) ** 0.5, _FEWEST_SAMPLES),
            effort.samples,
        )
    )
    shadows = len(users) * len(setup.guides) * len(users.obstacles)
    if users.uncertain and shadows:
        count = min(count, max(_MOST_SHADOWS // shadows, 2))
    return count


def partner_count(setup: Setup, users: Users, samples: int, share: float = 1.0) -> int:
    """With how many others each user tries to change seats."""
    swap_work = samples * setup.streams * (8 + setup.streams * (setup.streams + len(setup.guides)))
    affordable = share * EFFORTS[setup.effort].most_work / (8 * swap_work * len(users))
    return max(int(affordable), 1)


def rounds_for(setup: Setup, users: Users, samples: int, share: float) -> tuple[Round, ...]:
    """`share` is the part of the frame's work that this search may take."""
    effort = EFFORTS[setup.effort]
    rounds = effort.sampled if samples > 1 else effort.exact
    if (
        samples == 1
        and len(users) <= setup.streams
        and not len(users.obstacles)
        and setup.effort != "high"
    ):
        # The starts already give each user a guide, which is all that runs would find.
        rounds = tuple(Round(count, stage._replace(run_sweeps=0)) for count, stage in rounds)
        if len(users) == 1 and setup.limits.bare:
            rounds = _rounds((1, 0, 0, 2, 4))
    allowed = share * effort.most_work
    # Starts differ least in large problems, so they go first.
    scale = min(allowed / _work(setup, users, samples, rounds), 1.0)
    rounds = tuple(Round(max(int(count * scale), 1), stage) for count, stage in rounds)
    scale = min(allowed / _work(setup, users, samples, rounds), 1.0)
    if scale < 1.0:
        last = rounds[-1].stage
        sweeps = sum(stage.element_sweeps for _, stage in rounds) * scale**0.5
        trials = max(int(last.element_trials * scale**0.5), 2)
        rounds = _rounds((1, 1, 4 if scale > 0.1 else 2, max(int(sweeps), 1), trials))
    partners = partner_count(setup, users, samples, share / (4 * rounds[0].candidates))
    return tuple(Round(count, stage._replace(partners=partners)) for count, stage in rounds)
