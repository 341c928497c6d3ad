"""The architecture page is true: its files exist, and its worked example works."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/architecture.md").read_text()
PROGRAM = """
import json
import pmsim
from pmsim.report.policy import changes_text
from pmsim.studies.search.default_ranges import trigger_ranges
from tests.helpers import BACKENDS, backends_for, scenario, totals_on

task = {"when": {"kind": "doubling", "first": 2}, "effect": {"kind": "age_cap", "limit": 3}, "cost": {"per_age": 1}}
case = scenario(horizon=20, maintenance=[task])
assert backends_for(case) == BACKENDS
assert case.maintenance[0].effect == pmsim.AgeCap(limit=3) and case.maintenance[0].when == pmsim.Doubling(first=2)
path = "maintenance.pm.when.first"
print(json.dumps({
    "costs": [totals_on(backend, case, 2)["cost"][0] for backend in BACKENDS],
    "searched": trigger_ranges(case),
    "words": changes_text(case, case.with_values({path: 5}), {path: 5}),
    "schema": [name for name in ("AgeCap", "Doubling") if name in pmsim.schema()["$defs"]],
}))
"""


def test_every_file_that_it_names_exists():
    named = set(re.findall(r"`([\w/]+(?:\.py|/))`", PAGE))
    folders = ("", "pmsim", "pmsim/model", "pmsim/simulation", "pmsim/studies", "pmsim/studies/compare")
    assert len(named) > 60
    assert [name for name in named if not any((ROOT / folder / name).exists() for folder in folders)] == []


def apply_change(change, package):
    """Add the lines marked + to a file: around the one unmarked line if there is one, or else at its end."""
    name, *lines = change.splitlines()
    source, added = (package / name).read_text(), "".join(line[1:] + "\n" for line in lines)
    anchor = "".join(line[1:] + "\n" for line in lines if line.startswith(" "))
    assert anchor in source
    (package / name).write_text(source.replace(anchor, added) if anchor else source + added)


@pytest.mark.parametrize("with_kernel", [False, True])
def test_the_worked_example(with_kernel, tmp_path):
    shutil.copytree(ROOT / "pmsim", tmp_path / "pmsim", ignore=shutil.ignore_patterns("_compiled"))
    for change in "".join(re.findall(r"^```diff\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)).split("--- ")[1:]:
        if with_kernel or "kernels" not in change.splitlines()[0]:
            apply_change(change, tmp_path / "pmsim")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    # The PMs at 2, 4, 8 and 16 find the ages 2, 4, 3 + 4 and 3 + 8.
    assert json.loads(done.stdout) == {
        "costs": pytest.approx([24, 24, 24]),
        "searched": {"maintenance.pm.when.first": [0.2, 20]},
        "words": "pm at 5, and then at doubling times",
        "schema": ["AgeCap", "Doubling"],
    }
