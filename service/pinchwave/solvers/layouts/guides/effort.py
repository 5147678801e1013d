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
    clusters: tuple[Round, ...]  # its further starts
    samples: int
    partners: int  # with whom a user tries to change seats, in each pass between moves
    most_work: float  # in the units of `_work`; larger problems get less of everything
    most_seatings: int  # up to which all are tried on a fixed layout
    most_groups: int  # up to which all are given a layout of their own


def _rounds(*rounds: tuple[int, int, int, int, int]) -> tuple[Round, ...]:
    return tuple(Round(candidates, Stage(*amounts)) for candidates, *amounts in rounds)


# Candidates; sweeps of runs, and trials for each; sweeps of elements, and trials for each.
EFFORTS = {
    "low": Effort(
        exact=_rounds((1, 1, 4, 3, 4)),
        sampled=_rounds((1, 2, 4, 2, 2)),
        clusters=_rounds((4, 0, 0, 2, 4)),
        samples=12,
        partners=4,
        most_work=5e6,
        most_seatings=15,
        most_groups=0,
    ),
    "normal": Effort(
        exact=_rounds((4, 1, 6, 2, 4), (1, 0, 0, 7, 8)),
        sampled=_rounds((3, 2, 6, 1, 2), (1, 2, 8, 3, 4)),
        clusters=_rounds((18, 0, 0, 2, 6)),
        samples=24,
        partners=8,
        most_work=6e7,
        most_seatings=105,
        most_groups=6,
    ),
    "high": Effort(
        exact=_rounds((24, 1, 8, 2, 8), (6, 1, 8, 4, 16), (2, 0, 0, 12, 16)),
        sampled=_rounds((12, 2, 8, 1, 2), (3, 2, 8, 2, 6), (1, 2, 12, 4, 8)),
        clusters=_rounds((96, 0, 0, 3, 8)),
        samples=48,
        partners=24,
        most_work=5e8,
        most_seatings=945,
        most_groups=36,
    ),
}
_FEWEST_SAMPLES = 4
_SCORING_TRIALS = 10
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
    """1 without error or band. Fewer in large frames, where the users' errors average out."""
    if not (users.uncertain or setup.bandwidth_hz):
        return 1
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


def most_scorings(setup: Setup, users: Users, share: float) -> int:
    """How many whole layouts may be scored, where steps are so few that all can be listed."""
    work = _SCORING_TRIALS * _trial_work(setup, users) * sample_count(setup, users, share)
    return int(share * EFFORTS[setup.effort].most_work / work)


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
    elif (
        len(users) == 1
        and setup.limits.bare
        and not len(users.obstacles)
        and setup.effort != "high"
    ):
        rounds = _rounds((1, 3, 6, 1, 2))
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
    return _with_partners(setup, users, samples, share, rounds)


def clusters_for(setup: Setup, users: Users, share: float) -> Round:
    """It has no candidates where not even one can be afforded."""
    effort = EFFORTS[setup.effort]
    scale = min(share * effort.most_work / _work(setup, users, 1, effort.clusters), 1.0)
    count, stage = _with_partners(setup, users, 1, share, effort.clusters)[0]
    return Round(int(count * scale), stage)


def _with_partners(
    setup: Setup, users: Users, samples: int, share: float, rounds: tuple[Round, ...]
) -> tuple[Round, ...]:
    affordable = partner_count(setup, users, samples, share / (4 * rounds[0].candidates))
    partners = min(affordable, EFFORTS[setup.effort].partners)
    return tuple(Round(count, stage._replace(partners=partners)) for count, stage in rounds)
