"""The CPU time of the slow steps of docs/decide.md, and of a plant's stress test, beside earlier releases."""

import json
import math
import shlex
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from validation import markdown
from validation.benchmark.release import LATEST, released_python
from validation.benchmark.scaling import Usage, usage_of
from validation.benchmark.speed import ROOT

_ROUNDS = 2
_MOST = 1 / 3
_SAME_ERROR = 1.05
"""Two estimates of one standard error differ by this much."""


def _commands() -> dict[str, list[str]]:
    """As the guide has them, but on one core and without a page."""
    lines = (ROOT / "docs/decide.md").read_text(encoding="utf-8").replace("\\\n", " ").splitlines()
    words = [shlex.split(line.partition(" --report")[0])[2:] for line in lines if line.startswith("$ pmsim")]
    return {each[0]: [*each, "--json", "--jobs", "1"] for each in words if each[0] in ("optimize", "stress")}


def _follow(python: Path) -> dict[str, Usage]:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(ROOT / "scenarios/haul_trucks.toml", folder)
        return {step: usage_of([str(python.with_name("pmsim")), *words], folder) for step, words in _commands().items()}


def _errors(step: str, answer: dict[str, Any]) -> dict[str, float]:
    if step == "optimize":
        return {"cost": answer["objective"]["se"], "saving": answer["saving"]["se"]}
    noise = next(iter(answer["uncertainty"]["outlooks"].values()))["noise_sd"]
    return {
        "cost": answer["base"]["objective"]["se"],
        "largest change": answer["tornado"][0]["low"]["change"]["se"],
        "all worlds": noise / math.sqrt(answer["uncertainty"]["worlds"]),
    }


def _found(step: str, answer: dict[str, Any]) -> tuple[str, float, float]:
    """What the step's search found, how good that is, and the error of that."""
    if step == "optimize":
        cost = answer["objective"]
        return f"cost {round(cost['mean'], -2):,.0f}", -cost["mean"], cost["se"]
    regret = max((world["regret"] for world in answer["wrong_models"]), key=lambda each: each["mean"])
    return f"regret {round(regret['mean'], -3):,.0f}", regret["mean"], regret["se"]


def against_release() -> tuple[str, bool]:
    """The table, and whether each step is quick enough, with errors no larger and a search no worse."""
    rounds = [(_follow(released_python()), _follow(Path(sys.executable))) for _ in range(_ROUNDS)]
    rows, holds = [], True
    for step in _commands():
        before, now = (min((each[side][step] for each in rounds), key=lambda usage: usage.cpu) for side in (0, 1))
        old, new = json.loads(before.output), json.loads(now.output)
        errors = {name: error / _errors(step, old)[name] for name, error in _errors(step, new).items()}
        (old_text, old_merit, old_se), (text, merit, se) = _found(step, old), _found(step, new)
        holds &= now.cpu <= _MOST * before.cpu and max(errors.values()) <= _SAME_ERROR
        holds &= merit >= old_merit - 2 * math.hypot(se, old_se)
        times = [f"{before.cpu:.0f}", f"{now.cpu:.0f}", f"**{now.cpu / before.cpu:.2f}**", f"at most {_MOST:.2f}"]
        ratios = ", ".join(f"{name} {ratio:.2f}×" for name, ratio in errors.items())
        rows.append([f"`{step}`", *times, ratios, old_text, text])
        print(*rows[-1], flush=True)
    titles = ["Step", "0.1.0, s", "Now, s", "Share", "Required", "Standard errors", "0.1.0 found", "Now found"]
    return markdown.table(titles, rows), holds


def stress_against_latest() -> tuple[str, bool]:
    """The table, and whether `stress pumping_station` takes half the time, with errors and regrets as good."""
    words = ["stress", "pumping_station", "--json", "--jobs", "1"]
    before, now = (
        usage_of([str(python.with_name("pmsim")), *words]) for python in (released_python(LATEST), Path(sys.executable))
    )
    old, new = json.loads(before.output), json.loads(now.output)
    errors = {name: error / _errors("stress", old)[name] for name, error in _errors("stress", new).items()}
    (old_text, old_merit, old_se), (text, merit, se) = _found("stress", old), _found("stress", new)
    holds = now.cpu <= before.cpu / 2 and max(errors.values()) <= _SAME_ERROR
    row = [f"{before.cpu:.0f}", f"{now.cpu:.0f}", f"**{now.cpu / before.cpu:.2f}**", "at most 0.5", "0.2"]
    row += [", ".join(f"{name} {ratio:.2f}×" for name, ratio in errors.items()), old_text, text]
    print("stress", *row, flush=True)
    titles = ["0.2.0, s", "Now, s", "Share", "Required", "Aim", "Standard errors", "0.2.0 found", "Now found"]
    return markdown.table(titles, [row]), holds and merit >= old_merit - 2 * math.hypot(se, old_se)
