"""What pmsim 0.2.0 stored: its scenarios give the same results, and its checkpoints resume unless they were wrong."""

import json
from pathlib import Path

import pytest

import pmsim

STORED = Path(__file__).parents[1] / "stored/0.2.0"
OPTIONS = {
    "plant": {"period": 21900},
    "safety_function": {},
    "inspections": {},
    "conditional": {"estimator": "conditional"},
    "control": {"estimator": "control"},
    "test_outage": {},
    "opportunities": {},
}
CORRECTED = {"test_outage": "could miss planned outages", "opportunities": "use up the turns"}


def keys_of(data, start=""):
    if not isinstance(data, dict):
        return set()
    return {start + key for key in data}.union(*(keys_of(value, f"{start}{key}.") for key, value in data.items()))


@pytest.mark.parametrize("name", OPTIONS)
def test_a_checkpoint_of_0_2_0(name, tmp_path):
    path, shares = tmp_path / "state.json", []
    path.write_bytes((STORED / f"{name}.checkpoint.json").read_bytes())
    options = OPTIONS[name] | {"jobs": 1, "curves": False, "progress": shares.append}
    result = pmsim.run(STORED / f"{name}.toml", checkpoint=path, **options)
    stored, notes = json.loads((STORED / f"{name}.json").read_text()), " ".join(result.notes)
    assert keys_of(stored) <= keys_of(json.loads(result.to_json()))
    assert ("run again" in notes) == (name in CORRECTED)
    assert CORRECTED.get(name, "") in notes
    if name not in CORRECTED:
        assert min(shares, default=1) > 0.25
        assert [result[metric].mean for metric in ("cost", "failures")] == pytest.approx(
            [stored["metrics"][metric]["mean"] for metric in ("cost", "failures")]
        )
    assert ("first job raised" in notes) == (name in ("plant", "safety_function"))
