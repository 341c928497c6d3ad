"""One failure mode of one unit: its virtual age, and the draw of its next failure."""

import math
from typing import Final

from mypy_extensions import i64

from pmsim.model.distributions import Distribution
from pmsim.model.failure.intensities import Constant
from pmsim.model.failure.mode import Failure
from pmsim.model.formulas.places import formulas_in, varying_in
from pmsim.simulation.core.event_calendar import CalendarEntry
from pmsim.simulation.core.random_streams import WHOLE_REPLICATION, RandomStream, UnitStreams, seed_for, unit_key
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.kernels.baseline import Baseline
from pmsim.simulation.kernels.formulas import Scope
from pmsim.simulation.kernels.intensities import intensity_kernel, intensity_template
from pmsim.simulation.kernels.severity import Severity
from pmsim.simulation.kernels.templates import Template
from pmsim.simulation.kernels.varying_amounts import varying_amount
from pmsim.simulation.kernels.wear import Wear
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.limits import not_a_number
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.condition.degradation import DegradationProcess
from pmsim.simulation.unit.thinning import thin


def draw_prior(plan: EquipmentPlan, number: int, seed: int, replication: int) -> dict[str, float]:
    """Draw the uncertain parameters of a mode's intensity, which all its units share in one replication."""
    key = unit_key(seed_for(plan.prefix, seed), replication, WHOLE_REPLICATION)

    def draw(name: str, belief: Distribution) -> float:
        stream = RandomStream(f"mode {number}/{name}")
        stream.start(key)
        return float(belief.quantile(stream.uniform()))

    return dict(plan.modes[number].draw_parameters(draw))


def _template_of(mode: Failure, path: str, scope: Scope) -> Template | None:
    if varying_in(mode.degradation):
        return Template(mode.degradation, f"{path}.degradation", scope)
    if varying_in(mode.intensity):
        return intensity_template(mode.intensity, f"{path}.intensity", scope)
    return None


class FailureModeType:
    """What one failure mode has in common in all the units of an equipment."""

    def __init__(self, plan: EquipmentPlan, number: int, statistics: EquipmentStatistics, scope: Scope) -> None:
        spec = plan.modes[number]
        self.path = path = plan.prefix + plan.scenario.mode_path(spec)
        self.plan = plan
        self.number: i64 = number
        self.template: Final = _template_of(spec, path, scope)
        """The formulas of its intensity or its degradation, if they read variables."""
        self.has_own_baseline = self.template is not None and not spec.degradation
        """Whether each unit has an intensity of its own, which `UnitFormulas` sets."""
        self.baseline = intensity_kernel(Constant(rate=0) if self.has_own_baseline else spec.intensity)
        self.is_formula_of_age = any(place.is_function_of_age for place, _ in formulas_in(spec.intensity))
        probability = spec.major.probability if spec.major else 0.0
        self.severity: Final = Severity(0.0 if varying_in(probability) else probability)
        """It is 0 if the probability has formulas, which `JobFormulas` reads at each failure."""
        self.defect_delay: Final = varying_amount(
            spec.defect.delay if spec.defect else 0.0, f"{path}.defect.delay", scope
        )
        self.uses_thinning, self.has_prior = spec.sampler == "thinning", bool(spec.prior)
        self.value, self.useful_life = (spec.residual.value, spec.residual.life) if spec.residual else (0.0, 1.0)
        self.tracks_hazard = plan.tracks_hazard
        self.tracks_exposure = plan.estimator == "rare" and number in plan.majors
        """Whether the expected number of major failures, ∫pλ, is accumulated. That is called the exposure."""
        self.integrates_exposure = self.tracks_exposure and not spec.has_condition
        self.bias_factor: float = (plan.bias_factors or {}).get(plan.repairs[number].path, 1.0)
        """The factor by which importance sampling multiplies the intensity."""
        self.hazard = statistics.accumulator(f"{plan.prefix}hazard/{number}")
        self.exposure = statistics.accumulator(f"{plan.prefix}exposure")
        self.first_exposure = statistics.accumulator(f"{plan.prefix}first_exposure")

    def refuse_nan(self) -> None:
        raise not_a_number(self.plan)

    def start(self, seed: int, replication: int) -> None:
        if self.has_prior:
            parameters = draw_prior(self.plan, self.number, seed, replication)
            self.baseline = intensity_kernel(self.plan.modes[self.number].intensity.drawn(parameters))


class FailureMode:
    """One failure mode of one unit, as a non-homogeneous Poisson process on the unit's operating clock.

    The failure time is drawn by inversion. The mode draws an exponential number of mean 1, and fails when its
    cumulative hazard has grown by that much. What is left of the number carries over any other job, so the n-th failure
    uses the n-th draw under every policy.

    `wear` is as the mode's last event left it. The time since then is read from the clock, and `catch_up` adds it.
    """

    def __init__(self, mode_type: FailureModeType, clock: UnitClock, streams: UnitStreams) -> None:
        self.type: Final = mode_type
        self._uses_thinning, self._tracks_hazard = mode_type.uses_thinning, mode_type.tracks_hazard
        self._clock: Final = clock
        self.wear: Final = Wear(mode_type.baseline)
        self.next_failure: Final = CalendarEntry(mode_type.number)
        """When it fails next, on the operating clock."""
        self._updated_at = 0.0
        """The operating time at which `wear` was last brought up to date."""
        self._time_to_failure = 0.0
        """The operating time from then to the failure, exactly as drawn. It can be far below a clock's rounding."""
        self._hazard_to_failure = 0.0
        """What is left of the exponential draw."""
        self._mean_draw = 1 / mode_type.bias_factor
        self.arrivals = 0.0
        """How many failures or defects its intensity has brought, if its hazard is tracked."""
        self._hazard = 0.0
        """The cumulative hazard up to `_updated_at`, if it is tracked."""
        name = f"mode {mode_type.number}"
        self._draws: Final = streams.named(name)
        self._severities: Final = streams.named(f"{name}/severity")
        self._exposures = streams.named(f"{name}/exposure")
        self._checks_age, self._fastest_pace = mode_type.is_formula_of_age, max(float(mode_type.plan.fastest_pace), 1.0)
        self.degradation: DegradationProcess | None = None
        self.has_hidden_failure = False
        """Its `ModeCondition` keeps these two, for formulas to read."""
        self.is_stopped = False
        """Whether it has failed, and does not age while its unit runs on."""

    def start(self, age: float) -> None:
        """Begin a replication at this virtual age."""
        if not self.type.has_own_baseline:
            self.wear.baseline = self.type.baseline
        self.wear.make_new()
        self.wear.age, self.is_stopped = age, False
        self._updated_at = self._hazard = self.arrivals = 0.0
        self._draw_hazard()
        self.schedule_failure()

    def _draw_hazard(self) -> None:
        if not self._uses_thinning:
            self._hazard_to_failure = self._mean_draw * self._draws.exponential()

    def schedule_failure(self) -> None:
        """Put the next failure on the unit's calendar. The wear must be up to date."""
        if self._uses_thinning:
            time = thin(self.wear, self._draws, self._fastest_pace * (self._clock.horizon - self._clock.now))
        else:
            time = self.wear.span(self._hazard_to_failure)
        if math.isnan(time):
            self.type.refuse_nan()
        self._time_to_failure = max(time, 0.0)
        self.next_failure.reschedule(self._clock.operating_time + self._time_to_failure)

    def fail(self) -> None:
        """Bring the wear up to the scheduled failure, which has come, and draw for the next."""
        if self._tracks_hazard:
            self.arrivals += 1
        if self._uses_thinning:
            self._age_by(self._time_to_failure, self.wear.hazard(self._time_to_failure) if self._tracks_hazard else 0.0)
        else:
            self._age_by(self._time_to_failure, self._hazard_to_failure)
            self._draw_hazard()
        if self._checks_age:
            self.wear.baseline.check_age(self.wear.age, f"{self.type.path}.intensity")

    def change_baseline(self, baseline: Baseline) -> None:
        """Go on from the same age with another intensity."""
        self.catch_up()
        self.wear.baseline = baseline
        self.schedule_failure()

    def force_failure(self) -> None:
        """Record a failure from outside, such as a shock. It uses no draw, and counts as one that was expected."""
        self.catch_up()
        self.type.hazard.add(1.0)
        if self.type.tracks_exposure:
            self._add_exposure(self.type.severity.at(self.wear.age))

    def failure_is_major(self) -> bool:
        """Draw whether a failure at the present age is major."""
        return self._severities.uniform() < self.type.severity.at(self.age())

    def is_major_with_chance(self, chance: float) -> bool:
        """The same, if a formula has given the probability."""
        if self.type.tracks_exposure:
            self._add_exposure(chance)
        return self._severities.uniform() < chance

    def redraw_failure(self) -> None:
        """Draw the next failure anew, after a time in which the mode could not fail."""
        self.catch_up()
        self._draw_hazard()
        self.schedule_failure()

    def catch_up(self) -> None:
        """Bring the wear up to now, with no failure."""
        span = self._since_update()
        hazard = self.wear.hazard(span)
        self._hazard_to_failure = max(0.0, self._hazard_to_failure - hazard)
        self._age_by(span, hazard)

    def resume(self) -> None:
        """Let a mode that is stopped age again."""
        self.is_stopped, self._updated_at = False, self._clock.operating_time

    def _since_update(self) -> float:
        return 0.0 if self.is_stopped else self._clock.operating_time - self._updated_at

    def age(self) -> float:
        """The virtual age now."""
        return self.wear.age + self._since_update()

    def current_wear(self) -> Wear:
        """A copy of the wear as it is now."""
        return self.wear.later(self._since_update())

    def total_hazard(self) -> float:
        """The cumulative hazard since the replication began, if it is tracked."""
        return self._hazard + self.wear.hazard(self._since_update())

    def _age_by(self, span: float, hazard: float) -> None:
        if self._tracks_hazard:
            self._record_hazard(span, hazard)
        self.wear.age += span
        self.wear.uptime += span
        self._updated_at = self._clock.operating_time

    def _record_hazard(self, span: float, hazard: float) -> None:
        mode_type = self.type
        self._hazard += hazard
        mode_type.hazard.add(hazard)
        if mode_type.integrates_exposure:
            age = self.wear.age
            if mode_type.severity.by_age:
                # p at a point drawn uniformly over the stretch's hazard estimates ∫pλ without bias.
                age += min(span, self.wear.span(hazard * self._exposures.uniform()))
            self._add_exposure(mode_type.severity.at(age) * hazard)

    def _add_exposure(self, major_failures: float) -> None:
        self.type.exposure.add(major_failures)
        if self._clock.is_intact:
            self.type.first_exposure.add(major_failures)


def greatest_age(modes: tuple[FailureMode, ...]) -> float:
    """The greatest virtual age of these modes."""
    age = 0.0
    for mode in modes:
        age = max(age, mode.age())
    return age
