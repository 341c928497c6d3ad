"""Maximum likelihood for a failure intensity under virtual-age models of repair and PM.

The log-likelihood is Σ log λ(v) over the virtual ages v at failure, less Σ [Λ(exit) − Λ(entry)] over the observed
stretches of virtual age. A failure that is known only to lie between the ages l and u has log(exp(Λ(u) − Λ(l)) − 1) in
place of log λ, which makes its probability S(l) − S(u).

Times are first divided by the longest spell, so the fit is the same in any unit of time.

Both families of intensity have a trend and a level. For a power law these are the logarithms of the shape and the
scale. For a log-linear intensity they are the slope and the intercept.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy.optimize import brentq, minimize, minimize_scalar

from pmsim.former_names import former_names
from pmsim.logs.arrays import Vector
from pmsim.logs.log import FAILURE, PM, REPLACEMENT, Log, Spells
from pmsim.model.failure.intensities import Intensity, LogLinear, PowerLaw
from pmsim.model.failure.wear import Wear
from pmsim.model.policy.effects import Ara, Effect, Kijima1, Kijima2, Minimal, Perfect

Family = Literal["power_law", "log_linear"]
EffectKind = Literal["minimal", "perfect", "kijima1", "kijima2", "ara"]

TREND_RANGE = {"power_law": (math.log(0.02), math.log(100)), "log_linear": (-100.0, 100.0)}
Z_95 = 1.959963984540054
_STEP = 1e-4
_EDGE = 1e-3
_HALF_CHI_SQUARE = 1.920729410347062
"""The drop in log-likelihood at the ends of a 95% profile interval."""


@former_names(shares="q_names")
@dataclass(frozen=True)
class Model:
    """The model to fit: a family of intensities, and the effects of a repair and of a PM."""

    intensity: Family
    repair: EffectKind
    pm: EffectKind
    memory: int | None = None
    """The memory of whichever effect is `ara`."""

    @property
    def q_names(self) -> tuple[str, ...]:
        """The names of the model's imperfect-maintenance parameters: "q" for the repair, and "pm_q" for the PM."""
        return tuple(name for name, kind in (("q", self.repair), ("pm_q", self.pm)) if has_q(kind))

    def effects(self, qs: Sequence[float]) -> dict[int, Effect]:
        """The effects of a repair and of a PM with these q's, by event code."""
        given = dict(zip(self.q_names, qs, strict=True))
        return {FAILURE: self._effect(self.repair, given.get("q", 0)), PM: self._effect(self.pm, given.get("pm_q", 0))}

    def _effect(self, kind: EffectKind, q: float) -> Effect:
        if not has_q(kind):
            return Minimal() if kind == "minimal" else Perfect()
        if kind == "ara":
            return Ara.model_construct(q=q, memory=self.memory)
        return (Kijima1 if kind == "kijima1" else Kijima2).model_construct(q=q)


def has_q(kind: str) -> bool:
    """Whether an effect has a q to fit."""
    return kind not in ("minimal", "perfect")


@dataclass(frozen=True)
class Ages:
    """Virtual ages, divided by the longest spell: at each failure, and at both ends of each observed stretch."""

    failures: Vector
    entries: Vector
    exits: Vector
    widths: Vector | None = None
    """For interval-censored data, the length of the interval that ends at each failure's age. It is 0 if exact."""

    def censored(self) -> tuple[Vector, Vector, Vector]:
        """The ages of the exact failures, and the starts and the lengths of the other failures' intervals."""
        widths = np.zeros(len(self.failures)) if self.widths is None else self.widths
        return self.failures[widths == 0], (self.failures - widths)[widths > 0].clip(min=0), widths[widths > 0]


def baseline(family: Family, trend: float, level: float, time_scale: float = 1.0) -> Intensity:
    """The intensity with this trend and level, which were fitted to times divided by `time_scale`."""
    if family == "power_law":
        return PowerLaw.model_construct(shape=math.exp(trend), scale=math.exp(min(level, 400)) * time_scale)
    return LogLinear.model_construct(intercept=level - math.log(time_scale), slope=trend / time_scale)


def log_likelihood(intensity: Intensity, ages: Ages) -> float:
    with np.errstate(all="ignore"):
        exact, starts, widths = ages.censored()
        within = intensity.hazard(starts, widths)
        value = np.log(intensity.at(exact)).sum() + (within + np.log(-np.expm1(-within))).sum()
        value -= intensity.hazard(ages.entries, ages.exits - ages.entries).sum()
    return float(value) if np.isfinite(value) else -math.inf


def best_baseline(family: Family, ages: Ages) -> tuple[float, float, float]:
    """Maximise the likelihood for given virtual ages. Returns the trend, the level and the log-likelihood.

    For any trend, the best level makes the expected number of failures equal the observed number. What remains is a
    concave function of the trend alone.
    """
    if ages.widths is not None:
        return _best_for_intervals(family, ages)
    count, oldest = len(ages.failures), float(ages.exits.max())
    entries, spans = ages.entries / oldest, (ages.exits - ages.entries) / oldest
    total = float((np.log(ages.failures / oldest) if family == "power_law" else ages.failures / oldest).sum())

    def log_factor(trend: float) -> float:
        return math.log(count / max(float(baseline(family, trend, 0.0).hazard(entries, spans).sum()), 1e-300))

    def loss(trend: float) -> float:
        shaped = count * trend + math.expm1(trend) * total if family == "power_law" else trend * total
        return -(shaped + count * (log_factor(trend) - 1))

    trend = float(minimize_scalar(loss, bounds=TREND_RANGE[family], method="bounded", options={"xatol": 1e-10}).x)
    return *_rescaled(family, trend, log_factor(trend), oldest), -loss(trend) - count * math.log(oldest)


def _rescaled(family: Family, trend: float, log_factor: float, oldest: float) -> tuple[float, float]:
    """The trend and the level of a multiple of the intensity of level 0, which was fitted to ages over `oldest`."""
    if family == "power_law":
        return trend, math.log(oldest) - log_factor / math.exp(trend)
    return trend / oldest, log_factor - math.log(oldest)


def _best_for_intervals(family: Family, ages: Ages) -> tuple[float, float, float]:
    """`best_baseline` for interval-censored data, where the best level for a trend is the root of its score."""
    count, oldest = len(ages.failures), float(ages.exits.max())
    exact, starts, widths = (values / oldest for values in ages.censored())
    intervals, repeats = np.unique(starts + 1j * widths, return_counts=True)
    stretches, observed = np.unique((ages.entries + 1j * (ages.exits - ages.entries)) / oldest, return_counts=True)

    def profile(trend: float) -> tuple[float, float]:
        intensity = baseline(family, trend, 0.0)
        within = np.maximum(intensity.hazard(intervals.real, intervals.imag), 1e-250)
        total = max(float(observed @ intensity.hazard(stretches.real, stretches.imag)), 1e-250)
        survived = max(total - repeats @ within, 1e-14 * total)

        def score(log_factor: float) -> float:
            hazards = np.minimum(math.exp(log_factor) * within, 700)
            return float(len(exact) + repeats @ (hazards / np.expm1(hazards)) - math.exp(log_factor) * survived)

        log_factor = float(brentq(score, math.log(count / total) - 1, math.log(count / survived) + 1, xtol=1e-13))
        value = np.log(np.maximum(intensity.at(exact), 1e-300)).sum() + len(exact) * log_factor
        value += repeats @ np.log(-np.expm1(-math.exp(log_factor) * within)) - math.exp(log_factor) * survived
        return float(value), log_factor

    options = {"xatol": 1e-10}
    best = minimize_scalar(
        lambda trend: -profile(trend)[0], bounds=TREND_RANGE[family], method="bounded", options=options
    )
    value, log_factor = profile(float(best.x))
    return *_rescaled(family, float(best.x), log_factor, oldest), value - len(exact) * math.log(oldest)


class Likelihood:
    """The likelihood of one model for one log, which is maximised on construction.

    `point` holds the estimates: the trend, the level, and then the model's q's.
    """

    def __init__(self, log: Log, model: Model) -> None:
        self.model = model
        cuts = [event for event, kind in ((FAILURE, model.repair), (PM, model.pm)) if kind != "minimal"]
        self.spells: Spells = log.spells([*cuts, REPLACEMENT])
        self.time_scale = float(self.spells.lengths.max())
        self.ages = lru_cache(4)(self._ages)
        qs = self._best_qs({})
        trend, level, best = best_baseline(model.intensity, self.ages(qs))
        self.point, self._best = (trend, level, *qs), best
        self.value = best - int((self.spells.failure_widths == 0).sum()) * math.log(self.time_scale)
        """The maximum log-likelihood, for times in the log's own unit."""

    @property
    def intensity(self) -> Intensity:
        return baseline(self.model.intensity, self.point[0], self.point[1], self.time_scale)

    @property
    def aic(self) -> float:
        return 2 * len(self.point) - 2 * self.value

    @property
    def fitted_ages(self) -> Ages:
        return self.ages(self.point[2:])

    def start_ages(self, qs: tuple[float, ...]) -> Vector:
        """The virtual age at the start of each spell, in the log's unit of time.

        Each effect maps the age v at the start of a spell to a·v + b at the start of the next. A prefix scan composes
        these maps in a few array passes, where a loop over the events would be slow.
        """
        spells, any_baseline = self.spells, PowerLaw.model_construct(shape=1.0, scale=1.0)
        slopes, ages = np.zeros((2, len(spells.lengths) + 1))
        effects = self.model.effects(qs)
        remembered = self._remembered_stretches(effects)
        for event, effect in effects.items():
            which = np.flatnonzero(spells.closing_events == event)
            lengths, stretches = spells.lengths[which], tuple(stretch[which] for stretch in remembered)
            slope, held = effect.apply(Wear(any_baseline, 1.0)).age, sum(stretches)
            after = effect.apply(Wear(any_baseline, held + lengths, uptime=lengths, stretches=stretches))
            slopes[which + 1], ages[which + 1] = slope, after.age - slope * held
        stride = 1
        while slopes.any():
            ages[stride:] += slopes[stride:] * ages[:-stride]
            slopes[stride:] = slopes[stride:] * slopes[:-stride]
            stride *= 2
        return np.asarray(ages[:-1].clip(min=0))

    def _remembered_stretches(self, effects: dict[int, Effect]) -> list[Vector]:
        """For each spell, the parts of the virtual age that are left from each earlier spell within ARA's memory."""
        kept = np.zeros(len(self.spells.lengths))
        for event, effect in effects.items():
            if isinstance(effect, Ara):
                kept[self.spells.closing_events == event] = effect.q
        stretches = [self.spells.lengths]
        for _ in range((self.model.memory or 1) - 1):
            stretches.append(np.append(0.0, (kept * stretches[-1])[:-1]))
        return stretches[1:]

    def _ages(self, qs: tuple[float, ...]) -> Ages:
        spells, starts = self.spells, self.start_ages(qs)
        entries, exits = (
            (starts[spells.observed_spells] + times) / self.time_scale for times in (spells.entries, spells.exits)
        )
        widths = spells.failure_widths / self.time_scale if spells.failure_widths.any() else None
        return Ages((starts[spells.failure_spells] + spells.failure_times) / self.time_scale, entries, exits, widths)

    def _profile(self, qs: Sequence[float]) -> float:
        """The log-likelihood at these q's, maximised over the trend and the level."""
        return best_baseline(self.model.intensity, self.ages(tuple(map(float, qs))))[2]

    def _best_qs(self, fixed: dict[int, float]) -> tuple[float, ...]:
        """Maximise over the q's that are not `fixed`. There may be several peaks, so a grid is searched first."""
        free = [index for index in range(len(self.model.q_names)) if index not in fixed]

        def filled(values: Sequence[float]) -> tuple[float, ...]:
            return tuple(float(value) for _, value in sorted({**fixed, **dict(zip(free, values, strict=True))}.items()))

        if not free:
            return filled(())
        grid = [0.0, 0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 1.0]
        start = max(
            itertools.product(grid[:: len(free)] + [1.0] * (len(free) - 1), repeat=len(free)),
            key=lambda v: self._profile(filled(v)),
        )
        if len(free) == 1:
            place = grid.index(start[0])
            bounds = grid[max(place - 1, 0)], grid[min(place + 1, len(grid) - 1)]
            found = [
                minimize_scalar(
                    lambda q: -self._profile(filled([q])), bounds=bounds, method="bounded", options={"xatol": 1e-8}
                ).x
            ]
        else:
            # In these angles the q's can reach 0 and 1 without the simplex collapsing on a bound.
            first = np.arcsin(np.sqrt(start))
            options = {"xatol": 1e-6, "fatol": 1e-9, "initial_simplex": [first, *(first + 0.15 * np.eye(2))]}
            angles = minimize(lambda a: -self._profile(np.sin(a) ** 2), first, method="Nelder-Mead", options=options).x
            found = np.round(np.sin(angles) ** 2, 9).tolist()
        return max(filled(start), filled(found), key=self._profile)

    def on_bound(self, index: int) -> bool:
        """Whether this entry of `point` is at an end of its range."""
        if index > 1:
            return not _EDGE < self.point[index] < 1 - _EDGE
        low, high = TREND_RANGE[self.model.intensity]
        oldest = 1.0 if self.model.intensity == "power_law" else float(self.ages(self.point[2:]).exits.max())
        return index == 0 and not low + _EDGE < self.point[0] * oldest < high - _EDGE

    def covariance(self) -> Vector:
        """The inverse of the observed information, by central differences. It is NaN where it does not exist."""
        free = [index for index in range(len(self.point)) if not self.on_bound(index)]
        result = np.full((len(self.point),) * 2, np.nan)

        def at(*moves: tuple[int, int]) -> float:
            point = list(self.point)
            for index, way in moves:
                point[index] += way * _STEP
            return log_likelihood(baseline(self.model.intensity, point[0], point[1]), self.ages(tuple(point[2:])))

        information = np.zeros((len(free), len(free)))
        for (i, a), (j, b) in itertools.combinations_with_replacement(enumerate(free), 2):
            corners = sum(u * v * at((a, u), (b, v)) for u in (-1, 1) for v in (-1, 1))
            information[i, j] = information[j, i] = -corners / (4 * _STEP**2)
        if not self.on_bound(0) and np.isfinite(information).all() and np.linalg.eigvalsh(information).min() > 1e-6:
            result[np.ix_(free, free)] = np.linalg.inv(information)
        return result

    def q_interval(self, index: int) -> tuple[float, float]:
        """The 95% profile-likelihood interval of a q. Unlike Wald's, it is usable when q is near 0 or 1."""

        def room(q: float) -> float:
            return self._profile(self._best_qs({index: q})) - self._best + _HALF_CHI_SQUARE

        best = self.point[2 + index]
        low, high = (end if room(end) >= 0 else float(brentq(room, best, end, xtol=1e-5)) for end in (0.0, 1.0))
        return low, high
