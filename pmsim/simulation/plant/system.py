"""The statistics of the system: its stops, its downtime and the demand that it does not meet."""

from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.arithmetic import instant
from pmsim.simulation.core.ledger import EVENLY
from pmsim.simulation.core.outage_counts import LossCounter, OutageLengths
from pmsim.simulation.core.statistics import EquipmentStatistics, Statistics
from pmsim.simulation.core.time_grid import DowntimeCounts
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plant.block_diagram import WHOLE_DEMAND


class System:
    """Accumulates the system's statistics, from the changes at the top of the block diagram."""

    def __init__(
        self, plan: Plan, all_statistics: Statistics, statistics: EquipmentStatistics, keeps_log: bool
    ) -> None:
        """`statistics` may be any equipment's: it serves only to discount the costs."""
        costs, self._statistics = plan.costs, statistics
        self._downtime_rate, self._stop_cost = costs.system_downtime_rate, costs.stop_cost
        self._has_demand = plan.diagram.demand is not None
        self._shortfall_rate = costs.shortfall_rate * (plan.diagram.demand or 0.0)
        self._downtime, self._downtime_cost = (
            all_statistics.accumulator("system_downtime"),
            all_statistics.accumulator("cost/system_downtime"),
        )
        self._stops, self._stops_cost = (
            all_statistics.accumulator("system_stops"),
            all_statistics.accumulator("cost/stop"),
        )
        self._unmet, self._unmet_cost = (
            all_statistics.accumulator("unmet_demand"),
            all_statistics.accumulator("cost/shortfall"),
        )
        self._time_short = all_statistics.accumulator("shortfall_time")
        self._first_stop = all_statistics.accumulator("first_stop")
        self.is_up, self.output = True, 0.0
        self.is_running = True
        """Whether it is believed to be up. A hidden failure can take it down without stopping it."""
        self.time_stopped, self._stopped_since = 0.0, 0.0
        self.counted_from, self.counted_until = 0.0, plan.horizon
        """The part of the replication that `time_stopped` covers."""
        losses = (
            LossCounter(all_statistics.accumulator("system_losses"), all_statistics.accumulator("system_has_loss"))
            if plan.has_hidden_failures
            else None
        )
        self._losses: Final = losses
        self._first_loss = all_statistics.accumulator("system_first_loss")
        self._outages: Final = OutageLengths(all_statistics, all_statistics.span)
        self._since, self._last_stop_ended = 0.0, -1.0
        self._keeps_log, self._horizon = keeps_log, plan.horizon
        self.log: list[tuple[float, float, i64]] = []
        """The start and end of each stop, and the number of the equipment whose job brought the system down."""
        self.downtime_curve: DowntimeCounts | None = None
        """Where to count the system's outages, in a replication that is used for its curves."""

    def start(self, output: float) -> None:
        self.is_up, self.is_running, self.output = True, True, output
        self.time_stopped = 0.0
        self._since, self._last_stop_ended = 0.0, -1.0
        if self._losses is not None:
            self._losses.start()

    def change(self, time: float, is_up: bool, output: float, by_failure: bool) -> None:
        """Record a change in the system's actual state or output."""
        self._record_until(time)
        # Every job is cut off at the horizon, so the last point of the curve is the state just before it.
        if self.downtime_curve is not None and is_up != self.is_up and time < self._horizon * (1 - TOLERANCE):
            self.downtime_curve.change(self._since, -1.0 if is_up else 1.0)
        if is_up and not self.is_up:
            self._end_outage(time)
        elif self.is_up and not is_up:
            self._outages.go_down(time)
            if self._losses is not None:
                self._losses.go_down(time, by_failure)
        self.is_up, self.output = is_up, output

    def _end_outage(self, time: float) -> None:
        self._outages.come_up(time)
        if self._losses is not None:
            self._losses.come_up(time)

    def restart(self, time: float) -> None:
        self.is_running, self._last_stop_ended = True, instant(time)
        self._extend_last_stop(time)

    def _extend_last_stop(self, time: float) -> None:
        self.time_stopped += max(min(time, self.counted_until) - max(self._stopped_since, self.counted_from), 0.0)
        if self._keeps_log and self.log:
            start, end, kind = self.log[-1]
            self.log[-1] = (start, max(time, end), kind)

    def stop(self, time: float, cause: i64, horizon: float) -> bool:
        """Record that the system is known to be down. Returns whether that begins a new stop."""
        self.is_running, self._stopped_since = False, time
        if instant(time) == self._last_stop_ended or time >= horizon * (1 - TOLERANCE):
            return False
        self._begin_stop(time, cause)
        return True

    def _begin_stop(self, time: float, cause: i64) -> None:
        if self._stops.value == 0:
            self._first_stop.add(time)
        self._stops.add_at(1.0, time)
        self._stops_cost.add_at(self._statistics.present_value(self._stop_cost, time), time)
        if self._keeps_log:
            self.log.append((time, time, cause))

    def _record_until(self, time: float) -> None:
        start, end = self._since, max(time, self._since)
        self._since = end
        if not self.is_up:
            self._downtime.add_time(start, end)
            self._statistics.pay(self._downtime_cost, self._downtime_rate, start, end)
        if self._has_demand and self.output < WHOLE_DEMAND:
            self._time_short.add_time(start, end)
            unmet = 1 - self.output / WHOLE_DEMAND
            self._unmet.add_over(unmet * (end - start), start, end, EVENLY)
            cost = unmet * self._statistics.cost_over(self._shortfall_rate, start, end)
            self._unmet_cost.add_over(cost, start, end, self._statistics.discounted)

    def close(self, length: float) -> None:
        self._record_until(length)
        if not self.is_up:
            self._end_outage(length)
        self._outages.close()
        if not self.is_running:
            self._extend_last_stop(length)
        if self._stops.value == 0:
            self._first_stop.add(length)
        if self._losses is not None:
            self._first_loss.add(min(self._losses.first_loss, length))
