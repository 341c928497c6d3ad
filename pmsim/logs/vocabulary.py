"""The words that failure logs use for their columns, their events and their units of time."""

import re
import unicodedata
from collections.abc import Sequence

EVENTS = ("failure", "pm", "replacement", "start", "end")

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 604_800, "month": 2_629_800, "y": 31_557_600}
"""The length of each unit of time in seconds. A year has 365.25 days, and a month is a twelfth of a year."""
_TIME_UNITS = {
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes minuten minutos",
    "h": "h hr hrs hour hours std stunden heures horas",
    "d": "d day days tage jours dias días",
    "w": "w week weeks",
    "month": "month months",
    "y": "y yr year years",
    "km": "km kilometres kilometers",
    "miles": "mi miles",
    "cycles": "cycles",
}
TIME_UNITS = {word: unit for unit, words in _TIME_UNITS.items() for word in words.split()}


def time_unit(word: str) -> str:
    """The usual name of a unit of time. One that is not known stays as it is."""
    return TIME_UNITS.get(word, word)


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_UNIT_NOUNS = _set(
    "unit system sys machine asset equipment serial engine vehicle truck device item transformer turbine pump tag"
    " subject anlage einheit maschine unite unidad equipo maquina"
)
MISSING_VALUES = _set("nan inf n/a null #n/a #div/0! #ref! #value! #name? #num! #null! #spill! #calc!") | {""}
"""The texts that exports write in place of a missing value."""
DATES = _set("date datetime timestamp eventdate failuredate datum fecha")
GAPS = _set("tbf ttf gap gaps timebetweenfailures timebetweenevents interarrival interarrivaltime timesincelast")
"""The titles that mean a time between events."""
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
        frozenset(thing + tail for thing in _UNIT_NOUNS for tail in ("", "id", "no", "nr", "number", "name")),
        _set("id name"),
        frozenset(thing + "num" for thing in _UNIT_NOUNS) | _set("equnr"),
        _set("functionallocation functionalloc functlocation funcloc floc tplnr"),
    ),
    "time": (
        _set("time"),
        _TIMES | DATES | GAPS,
        _set("stateendtime timetofailure timefailed lifetime life tstop"),
        _set("malfunctionstart malfunctstart malfstart malfstartdate ausvn faildate"),
        _set("notifdate notificationdate qmdat reportdate reporteddate datereported"),
        _set("actstart actualstart actualstartdate"),
        _set("basicstartdate basstartdate bscstartdate bscstart gstrp"),
        _set("createdon erdat"),
    ),
    "event": (
        _set("event"),
        _EVENTS,
        _set("failure failed code kind category state typ tipo"),
        _set("statefors fors fs censored suspended"),
        _set("ordertype auart wotype pmtype"),
        _set("notificationtype notifictntype notiftype qmart"),
    ),
}
"""For each role, sets of titles from the most certain to the least. Two titles in one set are ambiguous.

The last sets of each role have the titles of SAP PM and Maximo exports.
"""
FIRST_RANK_OF_EXPORTS = {"unit": 3, "time": 3, "event": 4}
DATE_PARTS = (
    ("year", "yr", "jahr", "annee", "ano"),
    ("month", "mon", "monat", "mois", "mes"),
    ("day", "tag", "jour", "dia"),
)

UNAMBIGUOUS_TITLES = {
    "count": _set("count failurecount numberoffailures nooffailures nfailures numberinstate"),
    "entry": _set("entry entrydate entryage entrytime ageatentry"),
    "new": _set(
        "installdate installationdate installed installedon dateinstalled commissioningdate commissiondate commissioned"
        " commissionedon datecommissioned inservicedate dateinservice startupdate inbdt"
    ),
    "cost": _set("cost costs totalcost actualcost totalactualcost totalactualcosts repaircost kosten cout coste costo"),
}
"""For each optional role, the titles that give a column that role without a flag, if its values agree."""

HINTS = {
    "unit": _UNIT_NOUNS
    | _set("equip location floc inverter generator compressor motor wtg fleet rig car bus aircraft"),
    "count": _set(
        "count counts qty quantit n num number nbr freq weight multiplicit occurrence cases failures failed items units"
        " pcs pieces repeat many anzahl menge stuck stk cantidad nombre aantal antal nb wt effectif affected pannes"
        " fallos averias ausfalle"
    ),
    "entry": _set("entry enter start tstart begin initial from truncat tl t0 left eintritt"),
    "new": _set(
        "install commission inservice service built build manufactur purchas acqui deliver birth born new since cod"
        " energi startup online einbau inbetrieb baujahr vintage"
    ),
    "end": _set(
        "until till end censor observ watch last final retire decommission scrap dispos cutoff current bis sold"
        " stillgel abgang baja"
    ),
    "finish": _set(
        "finish actfinish end ended complet clos restor return resolv fixed repaired back up to done ende fin"
    ),
    "duration": _set("duration dur downtime down outage ttr mttr dauer duree duracion ausfall stillstand"),
    "meter": _set("meter odometer smu hour hours hrs km miles mileage cycles age runtime running operating usage"),
    "cost": _set("cost price amount spend expense eur usd gbp kosten cout"),
    "component": _set("component comp part subsystem assembly mode cause bauteil"),
    "site": _set("site plant station farm park werk standort usine planta"),
    "time": _set("start open report rais occur fail fault logged when began notif upper time age hour hours"),
    "event": _set("type typ event kind class category activity auart"),
    "since": _set("lower inspect sound ok good left"),
    "found": _set("found upper right failed"),
    "level": _set("wear worn thickness crack vibration corrosion depth degrad erosion clearance mm um"),
    "breakdown": _set("breakdown failure failed msaus"),
    "closing": _set("clos teco statusdate changedate settled"),
    "date": _set("date datum fecha timestamp datetime"),
    "something else": _set(
        "prio sever sev crew shift level class code type line site zone area rank critical team tech staff people men"
        " person worker fitter hour hrs day days minute min duration down cost price week month quarter year bay id"
        " order wo serial part categor group grade rating risk impact status state stage phase model version rev floor"
        " plant position slot row index seq urgen cause mode location station dept depot region batch lot score"
        " wopriority schicht gravit poste turno equipe dringl rpm kw rated power volt speed size capacit flow temp"
        " notification account center centre kostenstelle"
    ),
}
"""For each role, the words of a title that suggest it.

A hint of four letters or more also matches the start of a longer word. "something else" lists words that explain a
column of numbers in another way, such as a priority or a crew size.
"""

_CODES = {
    "failure": "failure failures fail failed f fault breakdown repair cm corrective correctivemaintenance unplanned"
    " unscheduled report ausfall panne fallo falla falha",
    "pm": "pm preventive preventative preventivemaintenance preventativemaintenance planned plannedmaintenance"
    " scheduled scheduledmaintenance overhaul wartung",
    "failed_by": "failedby leftcensored intervalcensored foundfailed",
    "replacement": "replacement replace replaced renewal renewed",
    "start": "start begin entry install installed installation commissioned",
    "end": "end censored censor censoring suspension suspended endofobservation stop exit retired ende fin",
}
CODES = {word: event for event, words in _CODES.items() for word in words.split()}
"""The event that each usual word in an event column means."""
_LIKELY_EVENTS = {
    "failed_by": r"^(?:left|l|lc|interval)$",
    "pm": r"^(?:z?pm0?[23]|[zy]m0?2|ppm|pdm)$|prevent|^plan|^sched|service|overhaul|lubric|wartung",
    "failure": r"^(?:z?pm0?1|[zy]m0?1|m2|em|bd|rm|x|1|true|y|yes)$|break|fail|correct|emerg|repair|fault|unplan|trip",
    "replacement": r"replac|renew",
    "end": r"^(?:right|r)$|censor|suspen",
}
SURVIVORS = _set("s c rc rightcensored survived survivor running working alive operating inservice unfailed")
"""Further words by which a life table marks an item that has not failed."""
CANCELLED = _set("cancelled canceled void voided duplicate rejected deleted storniert")
"""The words that mark a work order as cancelled."""


def key_of(text: str) -> str:
    """Reduce a name to a key for comparison, by dropping its case, accents, spaces and punctuation."""
    return "".join(character for character in unicodedata.normalize("NFKD", text.casefold()) if character.isalnum())


def split_title(title: str) -> tuple[str, str]:
    """Split a column's title into its key and its unit of time: "Time (hours)" gives ("time", "h")."""
    words = re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", title).casefold())
    unit = next(
        (TIME_UNITS[word] for word in reversed(re.findall(r"[^\W_]+", title.casefold())) if word in TIME_UNITS), ""
    )
    if (
        len(words) > 1
        and words[-1] in TIME_UNITS
        and words[-2] != "or"
        and key_of("".join(words)) not in COLUMNS["time"][1]
    ):
        words = words[: -2 if words[-2] == "in" else -1]
    return key_of("".join(words)), unit


def hints_at(title: str, role: str) -> bool:
    """Whether a word of the title, which may be in CamelCase, is among the role's `HINTS`."""
    parts = [key_of(part) for part in re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", title)]
    return any(part == hint or (len(hint) > 3 and part.startswith(hint)) for part in parts for hint in HINTS[role])


def rank_as(title: str, role: str) -> int | None:
    """The index of the set in `COLUMNS[role]` that has the title, with 0 the most certain, or `None`."""
    key = split_title(title)[0]
    return next((rank for rank, names in enumerate(COLUMNS[role]) if key in names), None)


def is_export_title(title: str, role: str) -> bool:
    """Whether the title is only known from SAP PM or Maximo. Such a title needs more evidence than the others."""
    return (rank_as(title, role) or 0) >= FIRST_RANK_OF_EXPORTS[role]


def place_of(wanted: str, titles: Sequence[str]) -> int | None:
    """The index of the first of `titles` that a flag names, or `None`."""
    places = (place for each in [wanted, *wanted.split("|")] for place in places_of(each, titles))
    return next(places, None)


def places_of(wanted: str, titles: Sequence[str]) -> list[int]:
    """The indices of the titles that are `wanted`: exactly, or else but for their spelling, or else their unit."""
    key = key_of(wanted)
    found = [place for place, title in enumerate(titles) if title == wanted]
    found = found or [place for place, title in enumerate(titles) if key_of(title) == key]
    return found or [place for place, title in enumerate(titles) if key and split_title(title)[0] == key]


def likely_event(code: str) -> str | None:
    """What an event code probably means. It is a guess: each site gives SAP's order types its own meanings."""
    key = key_of(code)
    return CODES.get(key) or next((event for event, words in _LIKELY_EVENTS.items() if re.search(words, key)), None)


def pattern_of(name: str) -> str:
    """The pattern of letters and digits in a name: "P-101" and "Q-7" both give "a-0"."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", "a", name))
