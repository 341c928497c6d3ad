"""Nothing is lost, and nothing changes, whatever the streams, the folder and the settings of other programs."""

import errno
import io
import json
import os
import shlex
import subprocess

import pytest

from pmsim.cli.main import main
from tests.helpers import PMSIM

NAMED = """name = "变压器 / Насос"
failure = { intensity = { kind = "constant", rate = 1 } }
maintenance = [{ name = "点検", when = { kind = "periodic", interval = 1 } }]
run = { horizon = 3, seed = 1, replications = 100 }
"""
needs_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")


@pytest.fixture
def shell(tmp_path):
    """Run a line of shell in an empty folder, with `pmsim` defined."""

    def run(line, **environment):
        script = f'set -o pipefail; pmsim() {{ {shlex.join(PMSIM)} "$@"; }}; {line}'
        done = subprocess.run(["bash", "-c", script], cwd=tmp_path, capture_output=True, env=os.environ | environment)
        assert b"Traceback" not in done.stderr
        assert b"Exception ignored" not in done.stderr
        return done.returncode, done.stdout.decode(errors="replace"), done.stderr.decode(errors="replace")

    return run


@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("| true", 0),
        ("2>&1 | true", 0),
        (">&-", 2),
        ("2>&-", 0),
        (">&- 2>&-", 2),
        pytest.param(">/dev/full", 2, marks=needs_full_device),
        pytest.param("2>/dev/full", 0, marks=needs_full_device),
    ],
)
def test_the_files_are_written_whatever_becomes_of_the_streams(shell, tmp_path, ending, status):
    code, _, errors = shell(f"pmsim run transformer -n 20 --csv out.csv {ending}")
    assert (code, (tmp_path / "out.csv").read_text()[:12]) == (status, "metric,mean,")
    assert ('"metrics"' in errors) == (ending in (">&-", ">/dev/full"))


@pytest.mark.parametrize("line", ["schema", "example", "--help", "--version"])
def test_the_other_commands_with_nowhere_to_print(shell, line):
    assert shell(f"pmsim {line} | true")[::2] == (0, "")
    assert shell(f"pmsim {line} >&-")[0] == 2


def test_a_failed_validation_still_says_so_through_a_closed_pipe(shell):
    assert shell("pmsim validate transformer -n 1000 --expect cost=99 | true")[0] == 1


@pytest.mark.parametrize("ending", ["/dev/stdout >> log", "/dev/fd/7 7>> log"])
def test_a_stream_named_as_a_file_is_added_to(shell, tmp_path, ending):
    (tmp_path / "log").write_text("before\n")
    assert shell(f"pmsim run transformer -n 50 --csv {ending}")[0] == 0
    text = (tmp_path / "log").read_text()
    assert (text.startswith("before\n"), "metric,mean" in text) == (True, True)
    assert ("The expected cost" in text) == ("stdout" in ending)


def test_csv_is_utf_8_on_any_console(shell, tmp_path):
    (tmp_path / "a.toml").write_text(NAMED)
    assert ",点検," in shell("pmsim run a.toml --trace 0 --csv -", PYTHONIOENCODING="cp1252")[1]
    assert "??" not in shell("pmsim run a.toml", PYTHONIOENCODING="cp1252")[1]


def test_a_folder_named_like_an_example_is_not_in_its_way(shell, tmp_path):
    (tmp_path / "transformer").mkdir()
    assert json.loads(shell("pmsim run transformer -n 50 --json")[1])["replications"] == 50


def test_matplotlibs_settings_have_no_effect(shell, tmp_path):
    line = "pmsim run transformer --trace 0 --plot"
    shell(f"{line} plain.svg")
    (tmp_path / "matplotlibrc").write_bytes(
        b"# caf\xe9\nlines.linestyle: :\nsavefig.bbox: tight\nfont.family: serif\nno.such: key\n"
    )
    assert shell(f"{line} other.svg", MPLBACKEND="a notebook's")[::2] == (0, "")
    assert (tmp_path / "other.svg").read_bytes() == (tmp_path / "plain.svg").read_bytes()


def test_a_guessed_encoding_is_a_note(shell, tmp_path):
    (tmp_path / "a.toml").write_bytes(NAMED.replace("变压器 / ", "").replace("点検", "Осмотр насоса").encode("cp1251"))
    status, _, errors = shell("pmsim run a.toml")
    assert (status, errors.startswith("Note: a.toml: is not UTF-8, and was read as")) == (0, True)


@pytest.mark.parametrize(("system", "status"), [("Windows", 0), ("Linux", 2)])
def test_on_windows_a_closed_pipe_is_an_invalid_argument(system, status, monkeypatch):
    class ClosedPipe(io.BytesIO):
        def write(self, data):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr("platform.system", lambda: system)
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(ClosedPipe(), "utf-8"))
    with pytest.raises(SystemExit) as ending:
        main(["example"])
    assert ending.value.code == status
