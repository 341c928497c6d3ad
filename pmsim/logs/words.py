"""The words that failure logs use for their columns, their events and their units of time."""

import re
import unicodedata

EVENTS = ("failure", "pm", "replacement", "start", "end")

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 604_800, "month": 2_629_800, "y": 31_557_600}
_TIME_UNITS = {
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
    "w": "w week weeks",
    "month": "month months",
    "y": "y yr year years",
    "km": "km kilometres kilometers",
    "miles": "mi miles",
    "cycles": "cycles",
}
TIME_UNITS = {word: unit for unit, words in _TIME_UNITS.items() for word in words.split()}


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_THINGS = _set(
    "unit system sys machine asset equipment serial engine vehicle truck device item transformer turbine pump tag"
    " subject anlage einheit maschine unite unidad equipo maquina"
)
NOTHING = _set("nan inf n/a null #n/a #div/0! #ref! #value! #name?") | {""}
"""What an export writes in place of a missing name."""
DATES = _set("date datetime timestamp eventdate failuredate datum fecha")
GAPS = _set("tbf ttf gap gaps timebetweenfailures timebetweenevents interarrival interarrivaltime timesincelast")
_TIMES = _set(
    "t age runtime runningtime operatingtime operatinghours runninghours runhours enginehours cumulativetime eventtime"
    " failuretime times odometer mileage usage elapsed zeit temps tiempo tempo betriebsstunden hours hrs days weeks"
    " months years minutes seconds cycles miles km hour day"
)
_EVENTS = _set(
    "eventtype eventcode events type status action activity worktype maintenancetype ereignis evenement evento"
)

COLUMNS = {
    "unit": (
        _set("unit"),
        frozenset(thing + tail for thing in _THINGS for tail in ("", "id", "no", "nr", "number", "name")),
        _set("id name"),
    ),
    "time": (_set("time"), _TIMES | DATES | GAPS),
    "event": (_set("event"), _EVENTS, _set("failure failed code kind category state typ tipo")),
}
"""For each role, names in falling order of certainty. Two columns of equal certainty are ambiguous."""

_CODES = {
    "failure": "failure failures fail failed f fault breakdown repair cm corrective correctivemaintenance unplanned"
    " unscheduled report ausfall panne fallo falla falha",
    "pm": "pm preventive preventative preventivemaintenance preventativemaintenance planned plannedmaintenance"
    " scheduled scheduledmaintenance overhaul wartung",
    "replacement": "replacement replace replaced renewal renewed",
    "start": "start begin entry install installed installation commissioned",
    "end": "end censored censor censoring suspension suspended endofobservation stop exit retired ende fin",
}
CODES = {word: event for event, words in _CODES.items() for word in words.split()}


def key_of(text: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(character for character in unicodedata.normalize("NFKD", text.casefold()) if character.isalnum())


def split_title(title: str) -> tuple[str, str]:
    """The key of a column's title, and the unit of time that it names: "Time (hours)" gives ("time", "h")."""
    words = re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", title).casefold())
    unit = next(
        (TIME_UNITS[word] for word in reversed(re.findall(r"[^\W_]+", title.casefold())) if word in TIME_UNITS), ""
    )
    if len(words) > 1 and words[-1] in TIME_UNITS and key_of("".join(words)) not in COLUMNS["time"][1]:
        words = words[: -2 if words[-2] == "in" else -1]
    return key_of("".join(words)), unit
