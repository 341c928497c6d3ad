"""Times and sums of money, each drawn by inverting one uniform number."""

import math
from functools import lru_cache
from itertools import accumulate
from typing import Final

from pmsim.model import distributions as model
from pmsim.model.numerics.polynomials import Approximation
from pmsim.simulation.core.arithmetic import count_up_to, power
from pmsim.simulation.core.random_streams import RandomStream
from pmsim.simulation.kernels.interpolation import InterpolationTable


class Amount:
    """A number that is the same every time."""

    def __init__(self, mean: float, varies: bool = False) -> None:
        self.mean, self._varies = mean, varies

    def draw(self, stream: RandomStream) -> float:
        return self.quantile(stream.uniform()) if self._varies else self.mean

    def quantile(self, share: float) -> float:
        return self.mean

    def chance_above(self, limit: float) -> float:
        return 1.0 if self.mean > limit else 0.0


class Random(Amount):
    """Any distribution, by calling it."""

    def __init__(self, distribution: model.Distribution) -> None:
        super().__init__(float(distribution.average()), varies=True)
        self.distribution = distribution

    def chance_above(self, limit: float) -> float:
        return float(self.distribution.survival(limit))

    def quantile(self, share: float) -> float:
        return float(self.distribution.quantile(share))


class Exponential(Random):
    def quantile(self, share: float) -> float:
        return -self.mean * math.log(1 - share)


class Weibull(Random):
    def __init__(self, distribution: model.Weibull) -> None:
        super().__init__(distribution)
        self._root = 1 / distribution.shape
        self._scale = self.mean / math.gamma(1 + self._root)

    def quantile(self, share: float) -> float:
        return self._scale * power(-math.log(1 - share), self._root)


class Tabulated(Random):
    """A distribution whose quantiles are slow. Those that differ only in their mean share a table."""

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
    def __init__(self, distribution: model.Uniform) -> None:
        super().__init__(distribution)
        self._low, self._high = distribution.low, distribution.high

    def quantile(self, share: float) -> float:
        return self._low + (self._high - self._low) * share


class Triangular(Random):
    def __init__(self, distribution: model.Triangular) -> None:
        super().__init__(distribution)
        self._low, self._peak, self._high = distribution.low, distribution.mode, distribution.high

    def quantile(self, share: float) -> float:
        width = self._high - self._low
        if share * width < self._peak - self._low:
            return self._low + math.sqrt(share * width * (self._peak - self._low))
        return self._high - math.sqrt((1 - share) * width * (self._high - self._peak))


class Discrete(Random):
    def __init__(self, distribution: model.Discrete) -> None:
        super().__init__(distribution)
        values, chances = distribution.atoms()
        self._values, self._steps = list(values), list(accumulate(chances))[:-1]

    def quantile(self, share: float) -> float:
        return self._values[count_up_to(self._steps, share)]


_NOTHING: Final = Amount(0.0)


def amount_of(amount: float | model.Distribution) -> Amount:
    if not isinstance(amount, model.Distribution):
        return Amount(amount) if amount else _NOTHING
    if not amount.built_in():
        return Random(amount)
    if isinstance(amount, model.Exponential):
        return Exponential(amount)
    if isinstance(amount, model.Weibull):
        return Weibull(amount)
    if isinstance(amount, model.Lognormal):
        return Tabulated(amount, model.Lognormal.model_construct(mean=1.0, sigma=amount.log_moments[1]))
    if isinstance(amount, model.Gamma):
        return Tabulated(amount, model.Gamma.model_construct(mean=1.0, shape=amount.shape))
    if isinstance(amount, model.Normal):
        return Tabulated(amount, amount.stretched(1 / amount.average()))
    if isinstance(amount, model.Uniform):
        return Uniform(amount)
    if isinstance(amount, model.Triangular):
        return Triangular(amount)
    if isinstance(amount, model.Discrete):
        return Discrete(amount)
    return Random(amount)
