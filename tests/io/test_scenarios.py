"""Reading, changing and saving scenario files, and the messages for invalid ones."""

import math
import tomllib

import jsonschema
import pytest
from hypothesis import given, settings

import pmsim
from pmsim.io.scenarios import example_file, example_files, parse_value, toml_text
from tests.strategies import everything, plants, scenarios

TRUCKS = example_file("haul_trucks")
EXAMPLES = [path for path in example_files().values() if path.suffix == ".toml"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.filterwarnings("ignore::pmsim.errors.Note")
def test_a_file_loads_in_any_encoding_and_line_ending(tmp_path, encoding, ending):
    text = TRUCKS.read_text().replace('"Haul trucks"', '"Tombereaux à 5 € l’heure"')
    (path := tmp_path / "saved.toml").write_bytes(text.replace("\n", ending).encode(encoding))
    assert pmsim.load(path) == pmsim.load(TRUCKS, {"name": "Tombereaux à 5 € l’heure"})


NAMES_BY_CODE_PAGE = {
    "cp1250": "Čerpadlo|Převodovka|Výměna oleje|Spínač|Łożysko|Pompa główna|Sprężarka|Hűtő|Kućište|Črpalka|Pompă",
    "cp1252": "Chaudière|Arrêt|Cœur|Où|Señal|Manutenções|Unità più|Rørledning|Værksted|Viðgerð|5 m³/h|Ø50|Nº 3"
    "|Genève, Søren, Müller|Škoda: pièce|Frère, mèche, règle, pièce, lèvre et Søe à Liège",
    "cp1254": "Soğutucu değişimi",
    "cp1257": "Eļļas sūknis un dzinējs",
    "iso8859-2": "Ložisko šroubu",
    "cp1251": "Осмотр насоса",
    "shift_jis": "ポンプの点検と交換",
}


@pytest.mark.parametrize("code_page", NAMES_BY_CODE_PAGE)
def test_one_name_is_enough_to_tell_the_code_page(tmp_path, code_page):
    for name in NAMES_BY_CODE_PAGE[code_page].split("|"):
        (path := tmp_path / "saved.toml").write_bytes(TRUCKS.read_text().replace("Haul trucks", name).encode(code_page))
        with pytest.warns(UserWarning, match="is not UTF-8"):
            assert pmsim.load(path).name == name


@pytest.mark.parametrize(
    ("cases", "count"),
    [(scenarios(sharing=True), 40), (plants(), 30), (everything(), 30)],
    ids=["fleets", "plants", "inspections and logistics"],
)
def test_a_saved_scenario_reads_back_the_same(cases, count):
    @settings(max_examples=count)
    @given(cases)
    def check(case):
        assert pmsim.Scenario.from_dict(tomllib.loads(toml_text(case))) == case

    check()


def test_the_schema_takes_the_examples_and_refuses_a_mistake():
    validator = jsonschema.Draft202012Validator(schema := pmsim.schema())
    validator.check_schema(schema)
    for path in EXAMPLES:
        validator.validate(tomllib.loads(path.read_text()))
    for old, new in (
        ("shape = 2.2", "shap = 2.2"),
        ("scale = 900", "scale = -900"),
        ('"kijima1"', '"kijima3"'),
        ("units = 8", "units = 0"),
    ):
        assert not validator.is_valid(tomllib.loads(TRUCKS.read_text().replace(old, new))), new


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (
            "failure.intensity.shap",
            2,
            "failure.intensity.shap: is not a known key (its value is 2). Did you mean 'shape'?",
        ),
        ("failure.intensity.kind", "powerlaw", "'powerlaw' is not a known intensity. Did you mean 'power_law'?"),
        ("failure.intensity.shape", math.nan, "failure.intensity.shape: is nan, but must be a finite number"),
        ("failure.intensity.scale", 0, "failure.intensity.scale: is 0, but must be above 0"),
        ("failure.intensity.scale", True, "is true, but must be a number"),
        ("failure.intensity", {"kind": "power_law", "shape": 2}, "needs exactly one of scale, rate, coefficient"),
        ("failure.intensity", {"kind": "hazard_of", "distribution": "lognormal"}, "Did you mean 'lognorm'?"),
        ("failure.intensity", {"kind": "piecewise", "times": [2, 1], "rates": [1, 1, 1]}, "increasing order"),
        ("failure.intensity", None, "failure.intensity: is required"),
        (
            "failure.prior.coefficient",
            {"kind": "exponential", "mean": 1},
            "is not a parameter that the intensity was given",
        ),
        ("failure.prior.scale", {"kind": "uniform", "low": -1, "high": 1}, "must be positive"),
        ("failure.repair.cost", -1, "failure.repair.cost: is -1, but must be at least 0"),
        ("failure.repair.duration", {"kind": "uniform", "low": -1, "high": 1}, "must never be negative"),
        ("failure.major.probability", 1.5, "must be at most 1"),
        ("failure.major.then", "stop", "Use one of: replace, end"),
        ("maintenance.pm.when.interval", -5, "maintenance.pm.when.interval: is -5, but must be above 0"),
        ("maintenance.pm.when.clock", "calender", "Did you mean 'calendar'?"),
        ("maintenance.pm.effect.q", 2, "maintenance.pm.effect.q: is 2, but must be at most 1"),
        ("maintenance.pm.modes", ["wear"], "'wear' is not a failure mode"),
        ("maintenance.overhall.cost", 1, "Did you mean 'overhaul'?"),
        ("maintenance.overhaul.name", "pm", "2 entries named 'pm'"),
        ("maintenance.overhaul.when.task", "replacement", "in a circle"),
        (
            "replacement.when.task",
            "overhual",
            "replacement.when.task: 'overhual' is not a task. Did you mean 'overhaul'?",
        ),
        ("replacement.when", {"kind": "at_times", "times": [0]}, "never advances"),
        ("fleet.units", 2.5, "must be a whole number"),
        ("fleet.initial_age", [1, 2], "has 2 ages for 8 units"),
        ("fleet.required_up", 9, "at most units = 8"),
        ("run.horizon", "cycle", "fleet.units: is 8, but a cycle is one unit"),
        ("run.horizon", math.inf, "run.horizon: is inf"),
        ("run.horizon", "20000 h", "without quotes or a unit"),
        ("run.replications", 0, "must be at least 1"),
        ("format", 2, "Upgrade pmsim"),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_remedy(path, value, message):
    with pytest.raises(pmsim.InputError) as error:
        pmsim.load(TRUCKS, {path: value})
    assert str(error.value).startswith(f"{TRUCKS}: ")
    assert message in str(error.value)


def test_a_cycle_that_nothing_ends():
    with pytest.raises(pmsim.InputError, match="the cycle never ends"):
        pmsim.load(example_file("transformer"), {"run.horizon": "cycle"})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"[run]\nhorizon = 1,5\n", "line 2.*decimal point"),
        ("name = “x”".encode(), "curly quotes"),
        (b"\x00\x01\x02PK", "not a text file|not utf"),
        (b"", "failure.intensity: is required"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b"#" * 5_000_000, "limit of 4 MiB"),
    ],
    ids=range(6),
)
def test_a_file_that_is_not_a_scenario(tmp_path, content, message):
    (path := tmp_path / "bad.toml").write_bytes(content)
    with pytest.raises(pmsim.InputError, match=message):
        pmsim.load(path)


def test_paths():
    case = pmsim.example("offshore_turbines")
    changed = case.with_values(
        {"failure.gearbox.intensity.rate": 0.001, "maintenance.0.cost.per_age": 2, "fleet.spares": None}
    )
    assert changed.value_at("failure.gearbox.intensity") == pmsim.PowerLaw(shape=2.5, rate=0.001)
    assert changed.value_at("maintenance.service.cost") == pmsim.Cost(fixed=15000, per_age=2)
    assert (changed.fleet.spares, case.value_at("failure.electrical.repair.cost.fixed")) == (None, 8000)
    assert case.with_values({"maintenance.service": None}).maintenance == ()


def test_values_typed_on_the_command_line():
    texts = ["3", ".5", "true", "perfect", "[1, 2]", "{kind='kijima1', q=0.5}", "none"]
    assert list(map(parse_value, texts)) == [3, 0.5, True, "perfect", [1, 2], {"kind": "kijima1", "q": 0.5}, None]


def test_the_classes_are_frozen_and_keyword_only():
    with pytest.raises(TypeError):
        pmsim.Kijima1(0.5)
    with pytest.raises(ValueError, match="frozen"):
        pmsim.Kijima1(q=0.5).q = 1


BODY = 'failure.intensity = { kind = "constant", rate = 1 }\nrun.horizon = 1\n'


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    (path := tmp_path / "a.toml").write_bytes('name = "Насос"\n'.encode() + b"# caf\xe9\n" + BODY.encode())
    with pytest.warns(UserWarning, match="stray bytes"):
        assert pmsim.load(path).name == "Насос"


@pytest.mark.parametrize("line", ["{} = 1", "[{}]", "x = {{ y = 1, {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", '"a b"', "'a' "])
def test_a_key_of_very_many_parts_is_refused(tmp_path, line, part):
    (path := tmp_path / "a.toml").write_text(BODY + line.format(".".join([part] * 40_000)))
    with pytest.raises(pmsim.InputError, match=r"line 3: .* over 32 dotted parts"):
        pmsim.load(path)


def test_a_path_of_very_many_parts_is_refused():
    with pytest.raises(pmsim.InputError, match="over 250 dotted parts"):
        pmsim.example("transformer").with_values({".".join("a" * 40_000): 1})
