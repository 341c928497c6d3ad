"""The progress of one request through the runner."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.results.sample import Sample
from pmsim.simulation.runner.blocks import Engine, Partition, Request
from pmsim.simulation.runner.checkpoint import Checkpoint, key_of
from pmsim.simulation.runner.older_releases import corrections_of, notes_on_stored
from pmsim.simulation.variance_reduction.rare_events.forecast import Forecast


class RequestState:
    """One request, with the sample of its finished blocks or the error that refused it."""

    def __init__(
        self,
        request: Request,
        engine: Engine,
        checkpoint: Checkpoint | None,
        forecast: Callable[[Scenario, int, int], Forecast],
    ) -> None:
        self.request, self._checkpoint, self._forecast = request, checkpoint, forecast
        self._key = key_of(request) if checkpoint else ""
        self._sample = checkpoint.get(self._key) if checkpoint else None
        self._assessed: Sample | None = None
        self.error: InputError | None = None
        self.notes = self._notes_on(checkpoint) if checkpoint else []
        self.finished = self._is_complete()
        if not self.finished:
            try:
                self.partition = Partition(request, engine)
            except InputError as error:
                self.error, self.finished = error, True

    def _notes_on(self, checkpoint: Checkpoint) -> list[str]:
        """Notes for the user, if an earlier release wrote this request's replications to the checkpoint."""
        if self._sample:
            return notes_on_stored(self._sample, self.request.scenarios[0])
        return [
            f"The checkpoint's replications {correction.fault}, so they were run again."
            for correction in corrections_of(self.request.scenarios)
            if checkpoint.get(key_of(self.request, before_rules=correction.rules))
        ]

    @property
    def done(self) -> int:
        return self._sample.count if self._sample else 0

    @cached_property
    def _forecasts(self) -> list[Forecast]:
        request = self.request
        return [self._forecast(scenario, request.seed, request.replications) for scenario in request.scenarios]

    def sample(self) -> Sample | None:
        """The sample of the finished blocks, with each scenario's rare events worked out."""
        request, sample = self.request, self._sample
        if not sample or not request.rare_below or sample.count < 2:
            return sample
        if not self._assessed:
            rare = [
                forecast.rare_events(sample.moments, f"{position}/", request.conditioned, request.rare_below)
                for position, forecast in enumerate(self._forecasts)
            ]
            self._assessed = replace(sample, rare_events=tuple(rare))
        return self._assessed

    def _is_complete(self) -> bool:
        if self.done >= self.request.replications:
            # Assessing it now leaves an interrupt little to do.
            self.sample()
            return True
        enough = self.request.stop_when
        sample = self.sample() if enough else None
        return bool(enough and sample and enough(sample))

    def add(self, outcome: Sample | InputError) -> None:
        if isinstance(outcome, InputError):
            self.error, self.finished = outcome, True
            return
        if self.request.take_samples:
            for batch in outcome.batches:
                self.request.take_samples(batch)
            outcome = replace(outcome, batches=())
        self._sample, self._assessed = self._sample + outcome if self._sample else outcome, None
        if self._checkpoint:
            self._checkpoint.put(self._key, self._sample)
        self.finished = self._is_complete()

    def seconds_left(self) -> float:
        return 0.0 if self.finished else (self.request.replications - self.done) * self.partition.seconds_each
