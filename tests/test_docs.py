"""Every example in the docs runs, prints what the docs say it prints, and links to something that exists."""

import ast
import json
import re
import runpy
import shlex
from pathlib import Path

import pytest

import pmsim
from pmsim.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These take long at full size, so they run shrunk, and their output is not compared.
SMALL = "--set run.horizon=1200 --replications 30"
SMALL_STRESS = f"{SMALL} --set stress.samples=32 --no-regret"
SHRUNK = {
    "decide.md": {"run": SMALL, "optimize": SMALL, "compare": SMALL, "stress": SMALL_STRESS},
    "logs.md": {"optimize": "--replications 4", "stress": "--replications 2 --set stress.samples=32 --no-regret"},
}


def run_commands(text, shrunk, capsys):
    for command, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        words = shlex.split(command.replace("\\\n", " "))[1:]
        shrink = shrunk.get(words[0], "")
        with pytest.raises(SystemExit) as exit_:
            main(words + shrink.split())
        printed = capsys.readouterr()
        assert exit_.value.code == 0, (command, printed.err)
        for line in [] if shrink else shown.splitlines():
            assert " ".join(line.split()) in " ".join(printed.out.split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL):
        if language == "toml":
            # A fragment is tried at the end of the scenario that the page is about.
            whole = (
                text
                if re.search(r"^(\[run]|run =)", text, re.MULTILINE)
                else (tmp_path / "haul_trucks.toml").read_text() + text
            )
            (tmp_path / "pump.toml").write_text(whole)
            assert pmsim.run(tmp_path / "pump.toml", replications=2).replications == 2
        elif language == "python":
            (tmp_path / "example.py").write_text(text)
            names = runpy.run_path("example.py", names, "__main__")
        elif language == "console":
            run_commands(text, SHRUNK.get(page.name, {}), capsys)
        else:
            assert language in ("diff", "sh", "text")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in headings], anchor


def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = json.loads((ROOT / "docs/paper_to_policy.ipynb").read_text())["cells"]
    Path("notebook.py").write_text("\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"))
    names = runpy.run_path("notebook.py")
    assert names["verdict"].passed
    assert not names["misprint"].passed
    # The cost rate (10 + 2Λ + Λ²)/T, with Λ = (T/10)², is least where 3Λ² + 2Λ = 10.
    assert names["best_interval"] == pytest.approx(10 * ((31**0.5 - 1) / 3) ** 0.5, rel=0.05)


def test_the_reference_names_every_kind():
    reference = (ROOT / "docs/scenarios.md").read_text()
    kinds = [
        each["properties"]["kind"]["const"] for each in pmsim.schema()["$defs"].values() if "kind" in each["properties"]
    ]
    assert len(kinds) > 30
    assert [kind for kind in kinds if f"`{kind}`" not in reference] == []


def test_the_python_reference_is_up_to_date():
    assert runpy.run_path(ROOT / "docs/write_api.py")["page"]() == (ROOT / "docs/api.md").read_text(), "Run make docs."


def test_every_module_and_public_class_has_a_docstring():
    missing = []
    for file in (ROOT / "pmsim").rglob("*.py"):
        module = ast.parse(file.read_text())
        classes = [node for node in module.body if isinstance(node, ast.ClassDef) and not node.name.startswith("_")]
        missing += [
            (str(file), getattr(node, "name", "")) for node in (module, *classes) if not ast.get_docstring(node)
        ]
    assert missing == []
