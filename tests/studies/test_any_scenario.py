"""Whatever the scenario, a run that the engine accepts gives ordered intervals and no NaN."""

import os

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import pmsim
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.variance_reduction.pilot import workload
from tests.helpers import totals
from tests.strategies import everything, plants, scenarios, with_access, with_logistics

EXAMPLES = int(os.environ.get("PMSIM_EXAMPLES", "30"))


@settings(max_examples=EXAMPLES)
@given(
    st.one_of(scenarios(), scenarios(sharing=True), plants(), everything(), with_access(with_logistics(plants()))),
    st.sampled_from(["plain", "conditional"]),
)
def test_the_allowance_for_rare_events_never_breaks_a_run(case, estimator):
    try:
        plain = totals(case, "batch", 6)
        # A run also refuses a policy that never advances if only its pilot gets that far.
        workload(Plan(case), 1)
    except pmsim.InputError:
        reject()
    result = pmsim.run(case, estimator=estimator, replications=6, seed=1, engine="batch")
    assert result["maintenances"].mean == pytest.approx(plain["maintenances"].mean())
    for name, estimate in (result.metrics | result.cost_by_cause).items():
        assert estimate.low <= estimate.mean <= estimate.high, name
        assert estimate.se >= 0, name
    assert "nan" not in str(result).lower().split()
