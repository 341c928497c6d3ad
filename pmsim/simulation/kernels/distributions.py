"""The kernels of the distributions, for durations and costs. Each is drawn by inverting one uniform number."""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import accumulate
from typing import Any, Final

from pmsim.model import distributions as model
from pmsim.model.numerics.polynomials import Approximation
from pmsim.model.scipy_distribution import ScipyDistribution
from pmsim.simulation.core.arithmetic import count_up_to, power
from pmsim.simulation.core.random_streams import RandomStream
from pmsim.simulation.kernels.interpolation import InterpolationTable


class Amount:
    """A duration or a cost. This base class is a constant, and its subclasses are random."""

    def __init__(self, mean: float, varies: bool = False) -> None:
        self.mean, self._varies = mean, varies

    def draw(self, stream: RandomStream) -> float:
        return self.quantile(stream.uniform()) if self._varies else self.mean

    def quantile(self, share: float) -> float:
        return self.mean

    def chance_above(self, limit: float) -> float:
        return 1.0 if self.mean > limit else 0.0


class Random(Amount):
    """A random amount. Unless a subclass has a faster formula, it calls the model's distribution."""

    def __init__(self, distribution: model.Distribution) -> None:
        super().__init__(float(distribution.average()), varies=True)
        self.distribution = distribution

    def chance_above(self, limit: float) -> float:
        return float(self.distribution.survival(limit))

    def quantile(self, share: float) -> float:
        return float(self.distribution.quantile(share))


class Exponential(Random):
    """An exponential amount."""

    def quantile(self, share: float) -> float:
        return -self.mean * math.log(1 - share)


class Weibull(Random):
    """A Weibull amount."""

    def __init__(self, distribution: model.Weibull) -> None:
        super().__init__(distribution)
        self._root = 1 / distribution.shape
        self._scale = self.mean / math.gamma(1 + self._root)

    def quantile(self, share: float) -> float:
        return self._scale * power(-math.log(1 - share), self._root)


class Tabulated(Random):
    """A distribution whose quantiles are slow, and so interpolated. Those that differ only in scale share a table."""

    def __init__(self, distribution: model.Distribution, of_mean_one: model.Distribution) -> None:
        super().__init__(distribution)
        self._table: Final = _quantiles(of_mean_one)

    def quantile(self, share: float) -> float:
        value = self._table.at(share)
        return self.mean * value if value >= 0 else super().quantile(share)


@lru_cache(256)
def _quantiles(distribution: model.Distribution) -> InterpolationTable:
    return InterpolationTable(Approximation(distribution.quantile), 0.0, 1.0, 8)


class Uniform(Random):
    """An amount that is uniform between two limits."""

    def __init__(self, distribution: model.Uniform) -> None:
        super().__init__(distribution)
        self._low, self._high = distribution.low, distribution.high

    def quantile(self, share: float) -> float:
        return self._low + (self._high - self._low) * share


class Triangular(Random):
    """An amount with a triangular density."""

    def __init__(self, distribution: model.Triangular) -> None:
        super().__init__(distribution)
        self._low, self._peak, self._high = distribution.low, distribution.mode, distribution.high

    def quantile(self, share: float) -> float:
        width = self._high - self._low
        if share * width < self._peak - self._low:
            return self._low + math.sqrt(share * width * (self._peak - self._low))
        return self._high - math.sqrt((1 - share) * width * (self._high - self._peak))


class Discrete(Random):
    """An amount that takes one of a list of values."""

    def __init__(self, distribution: model.Discrete) -> None:
        super().__init__(distribution)
        values, chances = distribution.atoms()
        self._values, self._steps = list(values), list(accumulate(chances))[:-1]

    def quantile(self, share: float) -> float:
        return self._values[count_up_to(self._steps, share)]


class Scipy(Random):
    """A continuous distribution of SciPy's, whose quantiles are slow, and so interpolated."""

    def __init__(self, distribution: ScipyDistribution) -> None:
        super().__init__(distribution)
        self._table: Final = _scipy_quantiles(distribution.distribution, tuple(distribution.parameters.items()))

    def quantile(self, share: float) -> float:
        value = self._table.at(share)
        return super().quantile(share) if math.isnan(value) else value


@lru_cache(64)
def _scipy_quantiles(name: str, parameters: tuple[tuple[str, float], ...]) -> InterpolationTable:
    distribution = ScipyDistribution.model_construct(distribution=name, parameters=dict(parameters))
    spread = float(distribution.quantile(0.75) - distribution.quantile(0.25))
    return InterpolationTable(Approximation(distribution.quantile, 1e-12 * spread), 0.0, 1.0, 8)


def _scipy(amount: ScipyDistribution) -> Amount:
    if amount.is_continuous:
        return Scipy(amount)
    return Discrete(amount.as_empirical()) if amount.has_few_values else Random(amount)


_NOTHING: Final = Amount(0.0)


def _lognormal(amount: model.Lognormal) -> Amount:
    return Tabulated(amount, model.Lognormal.model_construct(mean=1.0, sigma=amount.log_moments[1]))


def _gamma(amount: model.Gamma) -> Amount:
    return Tabulated(amount, model.Gamma.model_construct(mean=1.0, shape=amount.shape))


def _normal(amount: model.Normal) -> Amount:
    return Tabulated(amount, amount.stretched(1 / amount.average()))


_KERNELS: Final[dict[type[model.Distribution], Callable[[Any], Amount]]] = {
    model.Exponential: Exponential,
    model.Weibull: Weibull,
    model.Lognormal: _lognormal,
    model.Gamma: _gamma,
    model.Normal: _normal,
    model.Uniform: Uniform,
    model.Triangular: Triangular,
    model.Empirical: Discrete,
    model.DiscreteBeta: Discrete,
    ScipyDistribution: _scipy,
}


def amount_kernel(amount: float | model.Distribution) -> Amount:
    """The kernel for a constant, or for exactly this class of distribution."""
    if not isinstance(amount, model.Distribution):
        return Amount(amount) if amount else _NOTHING
    kernel = _KERNELS.get(type(amount))
    return Random(amount) if kernel is None else kernel(amount)
