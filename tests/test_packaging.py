"""A wheel and an install from git each run a shipped example from another folder."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy(route, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in ("pmsim", "scenarios"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    if route == "wheel":
        subprocess.run(
            [*PIP, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, source], check=True
        )
        (package,) = tmp_path.glob("*.whl")
    else:
        for command in ("init -q", "add .", "-c user.name=test -c user.email=test@example.org commit -qm test"):
            subprocess.run(["git", *command.split()], cwd=source, check=True)
        package = f"git+{source.as_uri()}"
    subprocess.run([*PIP, "install", "--no-deps", "--no-build-isolation", "--target", site, package], check=True)
    shutil.rmtree(source)

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, check=True, capture_output=True, text=True
        ).stdout

    assert run("-c", "from pmsim.io.scenarios import example_file; print(example_file('transformer'))").startswith(
        str(site)
    )
    assert (site / "pmsim/py.typed").exists()
    output = run(site / "bin/pmsim", "run", "transformer", "-n", "1000", "--json", "--report", "page.html")
    assert json.loads(output)["metrics"]["maintenances"]["mean"] == 15
