"""An install compiles if it can and works if it cannot, and no build is used after its source has changed."""

import ast
import json
import os
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import pmsim
from pmsim import compiled
from pmsim.simulation.engines.event_loop.loop import EventLoop

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
WHERE_STREAMS_ARE = "import pmsim.simulation.core.random_streams as streams; print(streams.__file__)"
FLEET = ("run", "offshore_turbines", "-n", "20", "--json", "--jobs", "2")


@pytest.fixture
def source(tmp_path):
    """A copy of the project that compiles only two small modules. The tests' own install has compiled them all."""
    folder = tmp_path / "source"
    for name in ("pmsim", "scenarios"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", "_compiled"))
    for name in ("pyproject.toml", "README.md", "hatch_build.py"):
        shutil.copy(ROOT / name, folder)
    with (folder / "pmsim/compiled.py").open("a") as file:
        file.write("_MODULES = ('core/arithmetic', 'core/random_streams')\n")
    return folder


def install(package, site):
    command = [*PIP, "install", "--no-deps", "--no-build-isolation", "--target", site, package]
    subprocess.run(command, check=True, env=os.environ | {"MYPYC_OPT_LEVEL": "0"})


def run(site, *arguments):
    """The command, as installed in `site`, from another folder."""
    return run_python(site, "-m", "pmsim", *arguments)


def run_python(site, *arguments):
    command = [sys.executable, *arguments]
    environment = os.environ | {"PYTHONPATH": str(site)}
    return subprocess.run(command, cwd=site.parent, env=environment, check=True, capture_output=True, text=True)


def assert_usual_history(done):
    usual = pmsim.run(pmsim.example("offshore_turbines"), replications=20).to_dict()
    for name, metric in json.loads(done.stdout)["metrics"].items():
        assert metric["mean"] == pytest.approx(usual["metrics"][name]["mean"], rel=1e-12)


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_these_tests_run_the_compiled_rules():
    assert compiled.why_not() == ""
    assert not hasattr(EventLoop.run, "__code__")


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_an_install_from_git_compiles(source, tmp_path):
    for command in ("init -q", "add .", "-c user.name=test -c user.email=test@example.org commit -qm test"):
        subprocess.run(["git", *command.split()], cwd=source, check=True)
    site = tmp_path / "site"
    install(f"git+{source.as_uri()}", site)
    shutil.rmtree(source)
    assert "Root-Is-Purelib: false" in next(site.glob("pmsim-*/WHEEL")).read_text()
    assert (site / "pmsim/py.typed").exists()
    assert run(site, "--version").stdout == f"pmsim {pmsim.__version__} (compiled)\n"
    done = run(site, *FLEET, "--report", "page.html")
    assert "compiled" not in done.stderr
    assert_usual_history(done)

    assert Path(run_python(site, "-c", WHERE_STREAMS_ARE).stdout).parent == site / "pmsim/_compiled/simulation/core"

    streams = site / "pmsim/simulation/core/random_streams.py"
    streams.write_text(streams.read_text().replace("return -math.log(self.uniform())", "return 1e30"))
    edited = run(site, *FLEET)
    assert "its source has changed since it was compiled" in edited.stderr
    failures = [json.loads(each.stdout)["metrics"]["failures"]["mean"] for each in (done, edited)]
    assert failures[0] > failures[1] == 0


def test_a_wheel_without_a_compiler_is_plain_python_and_says_so_once(source, tmp_path):
    command = [*PIP, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, source]
    subprocess.run(command, check=True, env=os.environ | {"CC": "no-such-compiler"})
    (wheel,) = tmp_path.glob("*-py3-none-any.whl")
    site = tmp_path / "site"
    install(wheel, site)
    assert "(not compiled: compiling failed at installation" in run(site, "--version").stdout
    done = run(site, *FLEET)
    (note,) = (line for line in done.stderr.splitlines() if "compiled" in line)
    assert "slower" in note
    assert "no-such-compiler" in note
    assert_usual_history(done)


def test_an_install_can_skip_the_compile(source, tmp_path):
    command = [*PIP, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, source]
    subprocess.run(command, check=True, env=os.environ | {"PMSIM_COMPILED": "0"})
    (wheel,) = tmp_path.glob("*-py3-none-any.whl")
    assert not [name for name in zipfile.ZipFile(wheel).namelist() if "_compiled" in name]


@pytest.mark.parametrize(
    ("record", "reason"),
    [("", "not compiled at installation"), (json.dumps(compiled.record() | {"python": ".x"}), "another Python")],
    ids=["damaged", "foreign"],
)
def test_other_builds_that_are_not_used(record, reason, tmp_path, monkeypatch):
    (tmp_path / compiled.RECORD).write_text(record)
    monkeypatch.setattr(compiled, "FOLDER", tmp_path)
    assert reason in compiled.fault_of_build()


def test_every_function_that_the_build_keeps_out_of_line_exists():
    defined = set()
    for file in compiled.sources():
        tree = ast.parse(file.read_text(encoding="utf-8"))
        for owner in (tree, *(node for node in tree.body if isinstance(node, ast.ClassDef))):
            defined |= {(getattr(owner, "name", ""), node.name) for node in owner.body if hasattr(node, "name")}
    listed = runpy.run_path(str(compiled.PACKAGE.parent / "hatch_build.py"))["OUT_OF_LINE"]
    assert {(owner, name) for owner, names in listed.items() for name in names.split()} <= defined
