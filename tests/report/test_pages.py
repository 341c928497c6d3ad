"""Every result as a page and a picture, under names that look like markup; and the pages in a real browser."""

import base64
import html
import json
import os
import re
import shutil
import subprocess

import matplotlib
import pytest
from matplotlib import font_manager

import pmsim
from pmsim.io.scenarios import example_file
from tests.helpers import every, markov_part, plant, scenario

NAME = "=1+1 <b>bold</b> $x$ [red]"
TASK = "_$\\oops$ <script>[/]"
CASE = scenario(
    horizon=30,
    repair={"cost": 4, "duration": {"kind": "exponential", "mean": 0.3}},
    maintenance=[{"name": TASK, "when": every(5), "cost": 1}],
    fleet={"units": 3, "crews": 1},
    run={"replications": 200},
    name=NAME,
    time_unit="$h$",
    stress={"samples": 32},
    expected={"maintenances": 15},
)
INTERVAL = f"maintenance.{TASK}.when.interval"
RIVAL = CASE.with_values({INTERVAL: 8, "name": "rival\x1b[2J"})
PLANT = plant(
    [markov_part(TASK, 0.1, 2, count=2), markov_part(NAME, 0.01, 1)],
    group=[{"name": "<b>", "parallel": TASK, "standby": {}}],
    system={"series": ["<b>", NAME]},
    costs={"stop_cost": 1},
    run={"replications": 200},
    name=NAME,
)
STUDIES = {
    "inspected": lambda: pmsim.run(
        CASE.with_values(
            {
                "failure.hidden": True,
                "inspection": {"name": NAME, "when": every(2), "crew": TASK, "part": TASK},
                "crew": {"name": TASK},
                "part": {"name": TASK, "stock": 1},
            }
        )
    ),
    "plant": lambda: pmsim.run(PLANT),
    "run": lambda: pmsim.run(CASE),
    "trace": lambda: pmsim.trace(CASE),
    "validate": lambda: pmsim.validate(CASE),
    "sweep": lambda: pmsim.sweep(CASE, {INTERVAL: [4, 6, 9], "fleet.crews": [1, 2]}),
    "repair_time": lambda: pmsim.repair_time(CASE, replications=200),
    "optimize": lambda: pmsim.optimize(CASE, {INTERVAL: (2, 15)}, replications=200),
    "compare": lambda: pmsim.compare([CASE, RIVAL]),
    "stress": lambda: pmsim.stress([CASE, RIVAL], replications=50, regret=False),
    "fit": lambda: pmsim.fit(example_file("transformer_log"), base=CASE, repair="kijima1"),
    "components": lambda: pmsim.fit(
        [{"time": time, "part": part, "cost": time % 7} for time in range(1, 30) for part in (NAME, TASK)],
        by="part",
        form=pmsim.LogFormat(end=30),
    ),
}
BROWSER = shutil.which("chromium") or shutil.which("google-chrome")

# The page forbids scripts, so a frame measures it from outside, at a wide and a narrow width.
FRAMES = """<iframe src="page.html" width="1280"></iframe><iframe src="page.html" width="375"></iframe>
<pre id="out"></pre>
<script>onload = () => out.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
  const page = frame.contentDocument, root = page.documentElement;
  return {overflow: root.scrollWidth - root.clientWidth, text: page.body.innerText,
          pictures: [...page.images].map(image => image.naturalWidth),
          markup: page.querySelectorAll("b, script").length};
}))</script>"""


@pytest.fixture(scope="module", params=STUDIES)
def result(request):
    return STUDIES[request.param]()


def test_users_text_stays_text_everywhere(result, tmp_path):
    result.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert html.escape(NAME) in page
    assert not re.search(r'<b>|<script|(src|href)="(?!data:)', page)
    opening = re.search('class="(conclusion|advice)"', page).start()
    assert opening < page.index("<table")
    assert opening < page.index("<img") < page.rindex("<table") < page.index(f"pmsim {pmsim.__version__}")
    assert "<b>" not in result._repr_html_()
    assert "\x1b" not in str(result)
    assert NAME in str(result) or "transformer_log" in str(result)
    assert not re.search(r"(^|,)=", result.to_csv(), re.MULTILINE)
    result.plot(tmp_path / "plot.svg")
    assert NAME in html.unescape((tmp_path / "plot.svg").read_text()) or "transformer_log" in str(result)


@pytest.mark.skipif(not BROWSER and not os.environ.get("CI"), reason="needs Chromium")
def test_the_page_in_a_browser_wide_and_narrow(result, tmp_path):
    result.report(tmp_path / "page.html")
    (tmp_path / "frames.html").write_text(FRAMES)
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
        " --disable-component-update"
    )
    flags += " --disable-sync --allow-file-access-from-files --dump-dom"
    flags += " --no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [BROWSER, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "frames.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=100, check=True).stdout
    views = json.loads(html.unescape(re.search(r'<pre id="out">(.*?)</pre>', dom, re.DOTALL)[1]))
    assert len(views) == 2
    for view in views:
        assert (view["overflow"], view["markup"]) == (0, 0)
        assert min(view["pictures"]) > 0
        assert NAME in view["text"]


def test_a_script_that_the_font_lacks_is_text_in_a_page_and_a_note_for_a_picture(tmp_path, monkeypatch):
    result = pmsim.trace(scenario(horizon=9, maintenance=[{"name": "点検", "when": every(5)}]))
    result.report(tmp_path / "page.html")
    (picture,) = re.findall(r'base64,([^"]*)', (tmp_path / "page.html").read_text())
    assert ">点検</text>" in base64.b64decode(picture).decode()
    fonts = font_manager.fontManager
    monkeypatch.setattr(fonts, "ttflist", [font for font in fonts.ttflist if matplotlib.get_data_path() in font.fname])
    with pytest.warns(UserWarning, match="no installed font has 検点"):
        result.plot(tmp_path / "plot.png")


def test_an_installed_font_fills_in_for_a_picture(recwarn, tmp_path):
    """Matplotlib ships the STIX fonts, which have this letter where DejaVu Sans does not."""
    figure = pmsim.trace(scenario(horizon=9, name="\u24b6")).plot(tmp_path / "plot.png")
    assert (len(figure.texts[0].get_fontfamily()), len(recwarn)) == (3, 0)


def test_a_programs_own_matplotlib_settings_neither_count_nor_change(tmp_path):
    result = pmsim.trace(CASE)
    result.plot(tmp_path / "plain.svg")
    with matplotlib.rc_context({"lines.linestyle": ":", "savefig.bbox": "tight"}):
        result.plot(tmp_path / "other.svg")
        assert matplotlib.rcParams["lines.linestyle"] == ":"
    assert (tmp_path / "other.svg").read_bytes() == (tmp_path / "plain.svg").read_bytes()
