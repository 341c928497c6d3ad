"""Each command's output, files and exit status."""

import json
import os
import subprocess
import sys

import pytest

import pmsim
from pmsim.cli.main import main

INTERVAL = "maintenance.pm.when.interval"


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder, and return its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        with pytest.raises(SystemExit) as exit_:
            main([*line.split(), *more])
        return (exit_.value.code, *capsys.readouterr())

    return run


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        (
            "run transformer -n 1,000",
            "scenario seed replications engine metrics.cost.mean metrics.cost_rate.se metrics.mission_success.low",
        ),
        ("run transformer --trace 3", "events.0.time replication"),
        (
            "validate transformer seo_bai -n 500",
            " ".join(f"checks.0.{key}" for key in ["scenario", "metric", "exact", "mean", "se", "z", "verdict"]),
        ),
        (f"sweep transformer --vary {INTERVAL}=4000:8000:3 -n 99", "points.2.metrics.cost.mean points.0.exact.cost"),
        ("repair-time leased_equipment --scales 1,2 -n 99", "limits.cost.value points.1.cost_error conclusion"),
        (
            f"optimize transformer --vary {INTERVAL}=3000:9000",
            "best objective.metric objective.mean objective.se method",
        ),
        ("compare transformer tsai_warranty -n 99", "ranking.0.scenario differences.0.verdict"),
        (
            "stress seo_bai --no-regret -n 50 --set stress.samples=32",
            "tornado.0.low.objective.mean uncertainty.drivers wrong_models.0.name",
        ),
        (
            "fit transformer_log --repair kijima1",
            "parameters.shape.estimate parameters.scale.low parameters.q.high log_likelihood units failures",
        ),
        ("example", "examples.0.name"),
        ("schema", "properties.failure"),
    ],
)
def test_every_command_prints_strict_json_and_a_table(command, line, keys):
    status, output, _ = command(line, "--json")
    data = strict(output)
    assert (status, data["format"], data["version"]) == (0, 1, pmsim.__version__)
    for key in keys.split():
        node = data
        for step in key.split("."):
            node = node[int(step) if step.isdigit() else step]
    status, output, _ = command(line)
    assert status == 0
    assert len(output) > 200
    assert "nan" not in output.lower().split()


def test_the_command_line_and_the_library_agree(command):
    _, output, _ = command("run seo_bai --json --seed 5 -n 300 --engine simpy --set failure.repair.cost=2")
    changed = pmsim.example("seo_bai").with_values({"failure.repair.cost": 2})
    assert strict(output) == pmsim.run(changed, seed=5, replications=300, engine="simpy").to_dict()


def test_a_failed_validation_exits_with_1(command, tmp_path):
    assert command("validate transformer -n 1e5 --expect cost=32")[0] == 1
    (tmp_path / "mine.py").write_text("def cost(scenario):\n    return 15 + 1.029506 * scenario.failure.repair.cost\n")
    assert command("validate transformer -n 1e5 --formula mine.py:cost --vary failure.repair.cost=5,15")[0] == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run missing.toml", "missing.toml: cannot be read"),
        ("run transformer --set failure.intensity.scale=1e-9", "transformer: failure.intensity: "),
        ("run transformer --set run.horizon", "has no value"),
        ("run transformer --engine fast", "Use one of: auto, simpy, batch"),
        ("run transformer --jobs 0", "jobs: is 0"),
        ("run transformer --seed -1", "run.seed: is -1"),
        ("run transformer -n 2.5", "whole number"),
        ("run transformer --precision 5", "such as 0.005 or 0.5%"),
        ("run transformer --precision nan", "is not a number"),
        ("run transformer --trace -1", "counted from 0"),
        ("run transformer --plot out.doc", "End it in .png"),
        ("run transformer --csv no/such/folder.csv", "does not exist"),
        ("run transformer --csv a.html --report a.html", "two outputs"),
        ("validate transformer --expect cots=1", "Did you mean 'cost'"),
        ("validate transformer --formula none.py:f", "cannot be run"),
        ("sweep transformer", "one or two"),
        (f"sweep transformer --vary {INTERVAL}=1:2:0.5", "LOW:HIGH:POINTS"),
        (f"optimize transformer --vary {INTERVAL}=5", "LOW:HIGH"),
        ("compare transformer", "from 2 to 20"),
        ("fit transformer_log --repair kijima3", "Did you mean"),
        ("fit transformer_log --pm-cost 1", "Give both"),
        ("example trucks", "Did you mean 'haul_trucks'"),
    ],
)
def test_bad_input_exits_with_2_and_a_remedy(command, line, message):
    status, output, errors = command(line)
    assert (status, output) == (2, "")
    assert message in errors


@pytest.mark.parametrize("line", ["compare", "stress --no-regret --set stress.samples=32"])
@pytest.mark.parametrize("files", ["rare.toml transformer", "transformer rare.toml"])
def test_the_advised_scenario_is_written_whether_or_not_it_is_the_given_one(command, line, files):
    best = pmsim.example("transformer")
    pmsim.save(best.with_values({INTERVAL: 50_000, "name": "rare"}), "rare.toml")
    status, output, _ = command(f"{line} {files} -n 50 --json --scenario advised.toml")
    assert (status, strict(output)["advice"]["changes"]) == (0, {INTERVAL: 6250} if files.startswith("rare") else {})
    assert pmsim.load("advised.toml").tasks == best.tasks


def test_no_input_is_overwritten(command, tmp_path):
    assert command("example transformer")[0] == command("example transformer_log log.csv")[0] == 0
    (tmp_path / "transformer.toml").write_text(edited := (tmp_path / "transformer.toml").read_text() + "# mine\n")
    for line in (
        "example transformer",
        "run transformer.toml --csv ./transformer.toml",
        "run transformer.toml --checkpoint transformer.toml",
        "fit log.csv --scenario log.csv",
        "optimize transformer.toml --scenario transformer.toml",
        "compare tsai_warranty transformer.toml --scenario transformer.toml",
        "stress transformer.toml --scenario transformer.toml",
    ):
        assert command(line)[0] == 2
    assert (tmp_path / "transformer.toml").read_text() == edited


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_loses_no_result(command, tmp_path):
    status, output, errors = command("run transformer -n 100 --json --csv /dev/full --plot kept.svg")
    assert (status, strict(output)["replications"], "No space left" in errors) == (2, 100, True)
    assert (tmp_path / "kept.svg").stat().st_size > 10_000
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "pmsim", "run", "transformer", "-n", "100"],
            stdout=full,
            stderr=subprocess.PIPE,
            text=True,
        )
    assert (done.returncode, '"metrics"' in done.stderr, "Traceback" in done.stderr) == (2, True, False)


def test_help_loads_none_of_the_heavy_libraries():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "pmsim", "--help"], capture_output=True, text=True, check=True
    )
    assert "repair-time" in done.stdout
    assert not [name for name in ("numpy", "pydantic", "scipy") if f" {name}\n" in done.stderr]


def test_every_exported_name_loads():
    assert len(pmsim.__all__) > 80
    assert all(getattr(pmsim, name).__doc__ for name in pmsim.__all__)
