import numpy as np
import pytest
from scipy import stats

import pmsim
from pmsim.simulation.core import random_streams as streams
from pmsim.simulation.engines.vectorised import quantile_tables as tables
from pmsim.simulation.engines.vectorised.random_streams import advance, mix, stream_start, to_uniform, unit_key

COUNT = 200_000


def draws(seed=1, replication=0, unit=0, purpose="a", index=1):
    return to_uniform(advance(stream_start(unit_key(seed, replication + np.arange(COUNT), unit), purpose), index))


def test_it_is_splitmix64():
    """The reference implementation's first outputs from the state 1234567."""
    assert [mix(advance(1234567, n)) for n in (1, 2, 3)] == [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
    ]


def test_floats_and_arrays_get_the_same_bits():
    scalars = [to_uniform(advance(stream_start(unit_key(2**64 - 1, n, 3), "a"), 5)) for n in range(50)]
    assert scalars == draws(2**64 - 1, unit=3, index=5)[:50].tolist()


@pytest.mark.parametrize(
    "sample", [draws(), to_uniform(advance(stream_start(unit_key(0, 0, 0), "a"), np.arange(COUNT)))]
)
def test_uniform_across_replications_and_along_a_stream(sample):
    assert 0 < sample.min() < sample.max() < 1
    assert stats.kstest(sample, "uniform").pvalue > 1e-4


@pytest.mark.parametrize(
    "neighbour", [{"seed": 2}, {"replication": 1}, {"unit": 1}, {"unit": -1}, {"purpose": "b"}, {"index": 2}]
)
def test_neighbours_are_independent(neighbour):
    first, second = draws(), draws(**neighbour)
    assert abs(np.corrcoef(first, second)[0, 1]) < 4.5 / np.sqrt(COUNT)
    assert stats.chisquare(np.histogram2d(first, second, 16, [[0, 1], [0, 1]])[0].ravel()).pvalue > 1e-4


def test_no_draw_is_shared_between_seeds_or_units():
    everything = np.concatenate([draws(), draws(seed=2), draws(unit=1), draws(index=2)])
    assert len(np.unique(everything)) == len(everything)


@pytest.mark.parametrize(
    "distribution", [pmsim.Lognormal(mean=2, sigma=1.5), pmsim.Gamma(shape=0.05, rate=3), pmsim.Gamma(shape=40, mean=1)]
)
def test_tabulated_quantiles_keep_their_tolerance(distribution):
    shares = draws()[:50_000]
    np.testing.assert_allclose(tables.quantile(distribution, shares), distribution.quantile(shares), rtol=2e-11)


@pytest.mark.parametrize("seed", [0, 5, 2**63, 2**64 - 1])
def test_the_rules_draw_the_same_bits(seed):
    stream, drawn = streams.RandomStream("a"), []
    for replication in range(50):
        stream.start(streams.unit_key(streams.signed(seed), replication, 3))
        drawn.append([stream.uniform() for _ in range(5)][-1])
    assert drawn == draws(seed, unit=3, index=5)[:50].tolist()


def test_the_streams_rely_on_i64_arithmetic_wrapping_round():
    """mypyc documents the overflow of an `i64` as undefined. If a compiler stops wrapping it, every draw changes.

    These are the reference implementation's first outputs from the state 1234567. The second overflows the sum, and
    every one the products. Plain Python does not wrap, so only the lowest 64 bits are compared.
    """
    stream = streams.RandomStream("a")
    stream._counter = 1234567
    assert [stream.key() % 2**64 for _ in range(3)] == [6457827717110365317, 3203168211198807973, 9817491932198370423]
