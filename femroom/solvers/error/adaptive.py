"""Adaptive refinement: solve, estimate, mark and refine, until the tolerance is met.

A run is the dear part of a round. So the mesh is refined as far as it can be without one, in rehearsals: on the steady
state, the time constant, and what the last run has asked for. A long run is also tried on a short pilot first.
"""

import dataclasses
from collections.abc import Callable

import numpy as np

from femroom.progress import Progress
from femroom.solvers.analysis import Analysis
from femroom.solvers.error.discretisation import Discretisation, Marking
from femroom.solvers.error.estimate import TIME_SHARE, EstimatedSolution, Round, Shortfall
from femroom.solvers.error.estimator import shares
from femroom.solvers.error.round import Adaptivity, RunNeeds, Unmet, Verdict, first_needs, solve_round
from femroom.solvers.stepped_run import expected_steps
from femroom.solvers.system import System
from femroom.solvers.time.timing import Timing

_MOST_ROUNDS = 30  # ten serve even at a tolerance of 1e-6
_BUDGET = 250_000  # unknowns that refinement may add; more would take minutes
_STALL_ROUNDS = 5  # in which the excess must fall to the next share, or refining is given up
_STALL_SHARE = 0.7
_CLOSEST = 1e-5  # of the tolerance: the closest accuracy in time that is worth asking for
_LEAST_TIGHTENING = 1.5  # with each finer mesh, since a part of the difference between two orders is from time
_TIGHTENING_ALONE = 4.0  # at least, where a run is repeated for time alone
_MOST_TIGHTENING = 30.0  # further than that, the last estimate is no guide
_MODEL_SHARES = (0.5, 1.5)  # of the tolerance; past each, the model is refined once, which leaves about a third
_DORFLER_AIM = 0.4  # of a reading's room that unmarked cells may hold, since marked ones keep some error too
_MOST_MARKED = 0.95  # of a reading's error; the rest is spread over too many cells
_PILOT_BREAKS = 100  # four days of hourly weather show what the mesh must follow
_LONG_RUN = 250  # steps; a pilot takes 60 or more, however short it is
_ENCLOSURE_PILOT = 1 / 8  # of the run
_PILOT_TIME_CONSTANTS = 3  # after which a cycle repeats itself
_LONGEST_PILOT = 0.25  # of the run; a longer one saves too little

Analyse = Callable[[System, Timing | None], Analysis]


def converge(
    model: Discretisation, settings: Adaptivity, timing: Timing | None, progress: Progress, analyse: Analyse = Analysis
) -> EstimatedSolution:
    """`analyse` may hand on the work of earlier runs."""
    return _Refinement(model, settings, timing, progress, analyse).converge()


class _Refinement:
    def __init__(
        self, model: Discretisation, settings: Adaptivity, timing: Timing | None, progress: Progress, analyse: Analyse
    ) -> None:
        self._settings = settings
        self._timing = timing
        self._progress = progress
        self._analyse = analyse
        self._budget = min(settings.most_unknowns, _BUDGET + 2 * model.unknowns(settings.order))
        self._accuracy = TIME_SHARE * settings.tolerance
        self._meshes = 0
        self._rounds = 0
        self._model: Discretisation
        self._analyses: list[Analysis]
        self._take(model)

    def _take(self, model: Discretisation) -> None:
        """Go on with this mesh. The last one's factorisations and modes are let go first."""
        self._model = model
        self._meshes += 1
        self._report("", None)
        self._analyses = []
        orders = (self._settings.order, self._settings.order - 1)
        self._analyses = [self._analyse(model.system(order), self._timing) for order in orders]

    def _report(self, task: str, share: float | None) -> None:
        mesh = f"mesh {self._meshes}, {self._model.unknowns(self._settings.order):,} unknowns"
        self._progress(f"{mesh}, {task}" if task else mesh, share)

    def _solve(self, timing: Timing | None, needs: RunNeeds | None = None) -> Verdict:
        self._rounds += 1
        return solve_round(self._model, self._analyses, self._settings, timing, self._accuracy, self._report, needs)

    def converge(self) -> EstimatedSolution:
        timing = self._timing
        if timing is not None and self._settings.refine:
            if self._analyses[0].system.terms:
                self._rehearse(first_needs(self._analyses[0], timing, self._settings.tolerance))
            if (pilot := _pilot(self._analyses[0], timing)) is not None:
                self._round(pilot, [])
                self._accuracy = TIME_SHARE * self._settings.tolerance  # its start weighs more than in the whole run
        rounds: list[Round] = []
        while (estimate := self._round(timing, rounds)) is None:
            pass
        return estimate

    def _round(self, timing: Timing | None, rounds: list[Round]) -> EstimatedSolution | None:
        """Solve, and add that to the `rounds`. None if it has gone on to a finer mesh, or closer in time."""
        found = self._solve(timing)
        rounds.append(Round(found.estimate.analysis.system.size, found.excess, found.estimate.results()))
        finer = self._finer(found, [each.excess for each in rounds])
        tightening = min(found.time_excess, _MOST_TIGHTENING)
        closest = _CLOSEST * self._settings.tolerance
        if isinstance(finer, Shortfall):
            if not tightening or self._accuracy <= closest or self._rounds >= _MOST_ROUNDS:
                return dataclasses.replace(found.estimate, rounds=tuple(rounds), shortfall=finer, budget=self._budget)
            self._accuracy /= max(tightening, _TIGHTENING_ALONE)
            return None
        needs = found.run_needs
        del found
        self._take(finer)
        if needs is not None:
            self._accuracy = max(self._accuracy / max(tightening, _LEAST_TIGHTENING), closest)
            self._rehearse(needs)
        return None

    def _rehearse(self, needs: RunNeeds | None) -> None:
        """Refine with no run, while the steady readings or the last run's `needs` are unmet."""
        excesses = []
        while True:
            found = self._solve(None, needs)
            excesses.append(found.excess)
            if isinstance(finer := self._finer(found, excesses), Shortfall):
                return
            del found
            self._take(finer)

    def _finer(self, found: Verdict, excesses: list[float]) -> Discretisation | Shortfall:
        """The next mesh, or why there is none. `excesses` are those of the rounds like this one."""
        settings = self._settings
        if not settings.refine:
            return Shortfall.NOT_REFINED
        finer = self._model.refined(_dorfler_marking(found.unmet)) if found.unmet else self._model
        is_stuck = finer.unknowns(settings.order) == self._model.unknowns(settings.order)
        for limit in _MODEL_SHARES:
            if found.model_excess > limit and (closer := finer.refined_model()) is not finer:
                finer = closer
                is_stuck = False
        if finer is self._model:
            return Shortfall.TIME if found.time_excess else Shortfall.MODEL
        if finer.unknowns(settings.order) > self._budget:
            return Shortfall.OVER_LIMIT if self._budget == settings.most_unknowns else Shortfall.OVER_BUDGET
        earlier = excesses[:-_STALL_ROUNDS]
        is_stalled = self._rounds >= _MOST_ROUNDS or (earlier and excesses[-1] > _STALL_SHARE * min(earlier))
        return Shortfall.STALLED if is_stalled or is_stuck else finer


def _dorfler_marking(unmet: list[Unmet]) -> Marking:
    """Dörfler marking: the fewest cells that hold each reading's excess."""
    count = len(unmet[0].bound)
    marking = Marking(np.zeros(count, bool), np.zeros(count), np.full(count, np.inf))
    for bound, ratio, time in unmet:
        parts = shares(bound)
        order = np.argsort(-parts, kind="stable")
        cells = order[: np.searchsorted(np.cumsum(parts[order]), min(1 - _DORFLER_AIM / ratio, _MOST_MARKED)) + 1]
        marking.is_marked[cells] = True
        marking.times[cells] = np.minimum(marking.times[cells], time)
        np.maximum(marking.excess, ratio * parts, out=marking.excess)
    return marking


def _pilot(analysis: Analysis, timing: Timing) -> Timing | None:
    """The beginning of a long run, on which the mesh is refined at a fraction of the cost."""
    if (until := analysis.end_of(timing)) is None:
        return None
    breaks = analysis.signals.breaks(until, timing.most_steps)
    end = breaks[_PILOT_BREAKS] if len(breaks) > _PILOT_BREAKS else until
    if analysis.cycles:
        end = min(end, _PILOT_TIME_CONSTANTS * analysis.time_constant or end)
    is_long = analysis.cycles or expected_steps(analysis.signals, breaks) > _LONG_RUN
    if is_long and analysis.operator.hubs is not None:  # an enclosure makes every step dear
        end = min(end, _ENCLOSURE_PILOT * until)
    if not 0 < end <= _LONGEST_PILOT * until:
        return None
    times = None if timing.times is None or timing.times[0] > end else timing.times[timing.times <= end]
    return dataclasses.replace(timing, until=float(end), times=times, is_pilot=True)
