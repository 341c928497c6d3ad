"""Normal, gamma and beta random variates. A gamma variate can underflow, so it is kept as its logarithm."""

import math

from pmsim.simulation.core.arithmetic import exp
from pmsim.simulation.core.random_streams import RandomStream


def normal(stream: RandomStream) -> float:
    return math.sqrt(2 * stream.exponential()) * math.cos(2 * math.pi * stream.uniform())


def log_gamma(shape: float, stream: RandomStream) -> float:
    """Draw the logarithm of a gamma variate of rate 1, by the method of Marsaglia and Tsang (2000)."""
    if shape < 1:
        return log_gamma(shape + 1, stream) - stream.exponential() / shape
    centre = shape - 1 / 3
    while True:
        score = normal(stream)
        root = 1 + score / math.sqrt(9 * centre)
        if root > 0:
            log_cube = 3 * math.log(root)
            bound = score * score / 2 + centre * (1 - root * root * root + log_cube)
            # For a huge shape the bound is 0, and only rounding would say otherwise.
            if centre > 1e9 or -stream.exponential() < bound:
                return math.log(centre) + log_cube


def beta(first: float, second: float, stream: RandomStream) -> float:
    """Draw a beta variate with these two shape parameters."""
    if first + second > 1:
        one = log_gamma(first, stream)
        return 1 / (1 + exp(log_gamma(second, stream) - one))
    # Jöhnk's (1964) method, which seldom rejects when both shapes are small.
    while True:
        one = -stream.exponential() / first
        other = -stream.exponential() / second
        if exp(one) + exp(other) <= 1:
            return 1 / (1 + exp(other - one))
