"""The words that failure logs use for their columns, their events and their units of time."""

import re
import unicodedata

EVENTS = ("failure", "pm", "replacement", "start", "end")

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 604_800, "month": 2_629_800, "y": 31_557_600}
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


_THINGS = _set(
    "unit system sys machine asset equipment serial engine vehicle truck device item transformer turbine pump tag"
    " subject anlage einheit maschine unite unidad equipo maquina"
)
NOTHING = _set("nan inf n/a null #n/a #div/0! #ref! #value! #name? #num! #null! #spill! #calc!") | {""}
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
    "time": (_set("time"), _TIMES | DATES | GAPS, _set("stateendtime timetofailure timefailed lifetime life tstop")),
    "event": (
        _set("event"),
        _EVENTS,
        _set("failure failed code kind category state typ tipo"),
        _set("statefors fors fs censored suspended"),
    ),
}
"""For each role, names in falling order of certainty. Two columns of equal certainty are ambiguous."""

SURE_TITLES = {
    "count": _set("count failurecount numberoffailures nooffailures nfailures numberinstate"),
    "entry": _set("entry entryage entrytime ageatentry"),
    "new": _set(
        "installdate installationdate installed installedon dateinstalled commissioningdate commissiondate commissioned"
        " commissionedon datecommissioned inservicedate dateinservice"
    ),
    "cost": _set("cost costs totalcost actualcost totalactualcost totalactualcosts repaircost kosten cout coste costo"),
}
"""A column with such a title has that role, if its values agree."""

HINTS = {
    "unit": _THINGS | _set("equip location floc inverter generator compressor motor wtg fleet rig car bus aircraft"),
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
    "finish": _set("finish end ended complet clos restor return resolv fixed repaired back up to done ende fin"),
    "duration": _set("duration downtime down outage ttr mttr dauer duree duracion ausfall stillstand"),
    "meter": _set("meter odometer smu hour hours hrs km miles mileage cycles age runtime running operating usage"),
    "cost": _set("cost price amount spend expense eur usd gbp kosten cout"),
    "component": _set("component comp part subsystem assembly mode cause bauteil"),
    "site": _set("site plant station farm park werk standort usine planta"),
    "date": _set("date datum fecha timestamp datetime"),
    "something else": _set(
        "prio sever sev crew shift level class code type line site zone area rank critical team tech staff people men"
        " person worker fitter hour hrs day days minute min duration down cost price week month quarter year bay id"
        " order wo serial part categor group grade rating risk impact status state stage phase model version rev floor"
        " plant position slot row index seq urgen cause mode location station dept depot region batch lot score"
        " wopriority schicht gravit poste turno equipe dringl rpm kw rated power volt speed size capacit flow temp"
        " account center centre kostenstelle"
    ),
}
"""Words of a title that hint at a role. One of four letters or more may also begin a longer word."""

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
SURVIVORS = _set("s c rc rightcensored survived survivor running working alive operating inservice unfailed")
"""What else a life table calls an item that has not failed."""
CALLED_OFF = _set("cancelled canceled void voided duplicate rejected deleted storniert")


def key_of(text: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(character for character in unicodedata.normalize("NFKD", text.casefold()) if character.isalnum())


def split_title(title: str) -> tuple[str, str]:
    """The key of a column's title, and the unit of time that it names: "Time (hours)" gives ("time", "h")."""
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
    """The title's place in the role's `COLUMNS`, from 0 for the most certain."""
    key = split_title(title)[0]
    return next((rank for rank, names in enumerate(COLUMNS[role]) if key in names), None)


def pattern_of(name: str) -> str:
    """What the names of one series have in common: "P-101" and "Q-7" both give "a-0"."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", "a", name))
