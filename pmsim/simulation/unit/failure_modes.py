"""One failure mode of one unit: its condition, and when it will next fail."""

import math
from typing import Final

from mypy_extensions import i64

from pmsim.model.distributions import Distribution
from pmsim.simulation.core.event_calendar import CalendarEntry
from pmsim.simulation.core.random_streams import WHOLE_REPLICATION, RandomStream, UnitStreams, seed_for, unit_key
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.kernels.intensities import baseline_of
from pmsim.simulation.kernels.severity import Severity
from pmsim.simulation.kernels.wear import Wear
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.limits import not_a_number
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.thinning import thin


def draw_prior(plan: EquipmentPlan, number: int, seed: int, replication: int) -> dict[str, float]:
    """The parameters of a mode's intensity in one replication."""
    key = unit_key(seed_for(plan.prefix, seed), replication, WHOLE_REPLICATION)

    def draw(name: str, belief: Distribution) -> float:
        stream = RandomStream(f"mode {number}/{name}")
        stream.start(key)
        return float(belief.quantile(stream.uniform()))

    return dict(plan.modes[number].draw_parameters(draw))


class FailureModeType:
    """What a mode is in every unit."""

    def __init__(self, plan: EquipmentPlan, number: int, statistics: EquipmentStatistics) -> None:
        spec = plan.modes[number]
        self.plan = plan
        self.number: i64 = number
        self.baseline = baseline_of(spec.intensity)
        self.severity: Final = Severity(spec.major)
        self.thinned, self.has_prior = spec.sampler == "thinning", bool(spec.prior)
        self.value, self.useful_life = (spec.residual.value, spec.residual.life) if spec.residual else (0.0, 1.0)
        self.tracks_hazard = plan.tracks_hazard
        self.exposes_failures = plan.estimator == "rare" and number in plan.majors
        self.books_exposure = self.exposes_failures and not spec.has_condition
        self.bias_factor: float = (plan.bias_factors or {}).get(plan.repairs[number].path, 1.0)
        self.hazard = statistics.accumulator(f"{plan.prefix}hazard/{number}")
        self.exposure = statistics.accumulator(f"{plan.prefix}exposure")
        self.first_exposure = statistics.accumulator(f"{plan.prefix}first_exposure")

    def refuse(self) -> None:
        raise not_a_number(self.plan)

    def start(self, seed: int, replication: int) -> None:
        if self.has_prior:
            parameters = draw_prior(self.plan, self.number, seed, replication)
            self.baseline = baseline_of(self.plan.modes[self.number].intensity.drawn(parameters))


class FailureMode:
    """Its `wear` is as the last job on it left it, so that a unit can run without touching its modes.

    By inversion, the mode holds a standard exponential budget and fails when its integrated intensity has used it up.
    What is left of the budget carries over other jobs, so the n-th failure always uses the n-th draw.
    """

    def __init__(self, kind: FailureModeType, clock: UnitClock, streams: UnitStreams) -> None:
        self.type: Final = kind
        self._thinned, self._tracks_hazard = kind.thinned, kind.tracks_hazard
        self._clock: Final = clock
        self.wear: Final = Wear(kind.baseline)
        self.next_failure: Final = CalendarEntry(kind.number)
        """When it fails next, on the running clock."""
        self._settled_at = 0.0
        self._wait = 0.0
        """From then to the failure, exactly as drawn, which can be far below a clock's rounding."""
        self._budget = 0.0
        self._mean_budget = 1 / kind.bias_factor
        self.arrivals = 0.0
        """How many failures or defects its intensity has brought, where its hazard is tracked."""
        self._hazard = 0.0
        """The intensity integrated up to then, where something needs it."""
        name = f"mode {kind.number}"
        self.draws: Final = streams.named(name)
        self._severities: Final = streams.named(f"{name}/severity")
        self._exposures, self.imagined = streams.named(f"{name}/exposure"), streams.named(f"{name}/imagined")

    def start(self, age: float) -> None:
        self.wear.baseline = self.type.baseline
        self.wear.make_new()
        self.wear.age = age
        self._settled_at = self._hazard = self.arrivals = 0.0
        if not self._thinned:
            self._budget = self._mean_budget * self.draws.exponential()
        self.schedule_failure()

    def _aged(self) -> float:
        return self._clock.operating_time - self._settled_at

    def age(self) -> float:
        return self.wear.age + self._aged()

    def current_wear(self) -> Wear:
        """A copy of the wear as it is now."""
        return self.wear.later(self._aged())

    def total_hazard(self) -> float:
        return self._hazard + self.wear.hazard(self._aged())

    def hazard_after(self, span: float) -> float:
        """`total_hazard` once the unit has run for `span` more."""
        return self._hazard + self.wear.hazard(self._aged() + span)

    def redraw_failure(self) -> None:
        """Go on after a time in which the intensity could bring nothing."""
        self.catch_up()
        if not self._thinned:
            self._budget = self._mean_budget * self.draws.exponential()
        self.schedule_failure()

    def fail(self) -> None:
        """Bring the wear up to the failure, which has come."""
        if self._tracks_hazard:
            self.arrivals += 1
        if self._thinned:
            self._run(self._wait, self.wear.hazard(self._wait) if self._tracks_hazard else 0.0)
        else:
            self._run(self._wait, self._budget)
            self._budget = self._mean_budget * self.draws.exponential()

    def force_failure(self) -> None:
        """A failure from outside, which leaves the budget alone. It counts as one that was expected."""
        self.catch_up()
        self.type.hazard.add(1.0)
        if self.type.exposes_failures:
            self._expose(self.type.severity.at(self.wear.age))

    def failure_is_major(self) -> bool:
        return self._severities.uniform() < self.type.severity.at(self.age())

    def catch_up(self) -> None:
        """Bring the wear up to now, with no failure."""
        span = self._aged()
        hazard = self.wear.hazard(span)
        self._budget = max(0.0, self._budget - hazard)
        self._run(span, hazard)

    def _run(self, span: float, hazard: float) -> None:
        if self._tracks_hazard:
            self._book(span, hazard)
        self.wear.age += span
        self.wear.uptime += span
        self._settled_at = self._clock.operating_time

    def _book(self, span: float, hazard: float) -> None:
        kind = self.type
        self._hazard += hazard
        kind.hazard.add(hazard)
        if kind.books_exposure:
            age = self.wear.age
            if kind.severity.by_age:
                # p at a point drawn evenly over the stretch's hazard estimates ∫pλ without bias.
                age += min(span, self.wear.span(hazard * self._exposures.uniform()))
            self._expose(kind.severity.at(age) * hazard)

    def _expose(self, major_failures: float) -> None:
        self.type.exposure.add(major_failures)
        if self._clock.is_intact:
            self.type.first_exposure.add(major_failures)

    def schedule_failure(self) -> None:
        """Work out the next failure, from wear that is up to date."""
        if self._thinned:
            wait = thin(self.wear, self.draws, self._clock.horizon - self._clock.now)
        else:
            wait = self.wear.span(self._budget)
        if math.isnan(wait):
            self.type.refuse()
        self._wait = max(wait, 0.0)
        self.next_failure.reschedule(self._clock.operating_time + self._wait)


def greatest_age(modes: tuple[FailureMode, ...]) -> float:
    """The greatest virtual age."""
    age = 0.0
    for mode in modes:
        age = max(age, mode.age())
    return age
