"""A file of the replications finished so far, from which a killed study resumes."""

import hashlib
import json
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from pmsim.errors import InputError
from pmsim.io.output import PathLike, check_output, write_file
from pmsim.io.text import read_bytes
from pmsim.model.plant.weather import WeatherFile, with_weather_files
from pmsim.model.scenario import FORMAT
from pmsim.model.spec import Spec
from pmsim.results.sample import Sample
from pmsim.simulation.runner.blocks import Request
from pmsim.simulation.runner.long_run import method_for
from pmsim.simulation.runner.older_releases import corrections_of

_KIND = "pmsim checkpoint"
_SECONDS = 1.0


def fingerprint(value: Any) -> str:
    """A digest of plain data and scenarios."""

    def as_data(item: Any) -> Any:
        if not isinstance(item, Spec):
            return repr(item)
        # A weather file counts by what it holds, wherever it lies.
        return {"class": type(item).__name__, **with_weather_files(item.to_dict(), _digest_of)}

    return hashlib.sha256(json.dumps(value, sort_keys=True, default=as_data).encode()).hexdigest()


def _digest_of(file: str) -> str:
    return file.record.digest if isinstance(file, WeatherFile) else file


def key_of(request: Request, *, before_rules: int | None = None) -> str:
    """The key under which a request's sample is stored, or was stored before the edition `before_rules` of the rules.

    A field that 0.1.0 lacked is part of the key only when it is used, so that the old keys stay valid.
    """
    fields = ("scenarios", "seed", "replications", "estimator", "histograms", "curves")
    data = {name: getattr(request, name) for name in fields} | {"enough": None}
    if request.conditioned:
        data["conditioned"] = [request.conditioned, request.rough]
    if request.availability_target is not None:
        data["availability_target"] = request.availability_target
    if request.period_ends:
        data["period_ends"] = request.period_ends
    with suppress(InputError):
        # A later release may choose another window.
        windows = [window for scenario in request.scenarios if (window := method_for(scenario).window)]
        data |= {"windows": windows} if windows else {}
    if not request.pfd and any(mode.hidden for scenario in request.scenarios for mode in scenario.modes):
        data["pfd"] = False
    for correction in corrections_of(request.scenarios):
        if before_rules is None or correction.rules < before_rules:
            data["rules"] = correction.rules
    return fingerprint(data)


class Checkpoint:
    """A JSON file, with a checksum, that holds the finished replications of each request of one study."""

    def __init__(self, path: PathLike, study: Any) -> None:
        check_output(path)
        self._path, self._study = Path(path), fingerprint(study)
        self.seed: int | None = None
        self.trouble = ""
        """Why the last save failed, if it did. That never stops the study."""
        self._stored: dict[str, Any] = {}
        self._fresh: dict[str, Sample] = {}
        self.answers: dict[str, Any] = {}
        """What the study worked out without simulating, as plain data."""
        self.of_first_release = False
        self._unused: set[str] = set()
        self._due = 0.0
        self._existed = self._path.exists()
        if self._existed and self._path.stat().st_size:
            self._read()

    def _read(self) -> None:
        remedy = "Delete it to start afresh, or name another file."
        data = read_bytes(self._path, 2**30)
        try:
            content = json.loads(data)
            kind, version, body, checksum = (content[key] for key in ("kind", "format", "body", "checksum"))
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"{self._path}: is damaged, or is not a pmsim checkpoint. {remedy}") from None
        if kind == _KIND and version != FORMAT:
            raise InputError(
                f"{self._path}: has format {version!r}, but this pmsim reads format {FORMAT}. Upgrade pmsim."
            )
        if kind != _KIND or checksum != fingerprint(body):
            raise InputError(f"{self._path}: is damaged: its contents do not match its checksum. {remedy}")
        if not (body["samples"] or body.get("answers")):
            return
        if body["study"] != self._study:
            raise InputError(
                f"{self._path}: is the checkpoint of another scenario, weather record, command or set of options."
                f" {remedy}"
            )
        self.seed, self._stored = body["seed"], body["samples"]
        self.answers = body.get("answers", {})
        self.of_first_release = body.get("sized_by", 1) == 1
        self._unused = set(self._stored) if self.of_first_release else set()

    @property
    def notes(self) -> list[str]:
        notes = [self.trouble]
        if self._unused:
            notes.append(
                f"Of the runs that pmsim 0.1.0 left in the checkpoint, {len(self._unused)} went unused, because this"
                " study has been corrected since and asks for others."
            )
        return notes

    def get(self, key: str) -> Sample | None:
        self._unused.discard(key)
        return self._fresh.get(key) or (Sample.from_dict(self._stored[key]) if key in self._stored else None)

    def put(self, key: str, sample: Sample) -> None:
        self._fresh[key] = sample
        self.save_if_due()

    def discard(self) -> None:
        """Remove the file of a study that was refused, unless it was there before: it would block a corrected one."""
        if self._existed:
            self.save()
            return
        with suppress(OSError):
            self._path.resolve().unlink(missing_ok=True)

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        began = time.monotonic()
        self._stored |= {key: sample.to_dict() for key, sample in self._fresh.items()}
        self._fresh = {}
        if not (self._stored or self.answers):
            return
        body: dict[str, Any] = {
            "study": self._study,
            "seed": self.seed,
            "samples": self._stored,
            "answers": self.answers,
        }
        body["sized_by"] = 1 if self.of_first_release else 2
        try:
            write_file(
                self._path, json.dumps({"kind": _KIND, "format": FORMAT, "checksum": fingerprint(body), "body": body})
            )
            self.trouble = ""
        except InputError as error:
            self.trouble = f"The checkpoint was not saved: {error}"
        # Saving takes at most a twentieth of the time, however large the file grows.
        self._due = time.monotonic() + max(_SECONDS, 20 * (time.monotonic() - began))
