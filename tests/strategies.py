"""Random scenarios that combine every kind of part. Round numbers are favoured, since ties are where engines differ."""

from pathlib import Path

from hypothesis import strategies as st

import pmsim


def kind(name, **keys):
    return st.fixed_dictionaries({"kind": st.just(name), **{key: _strategy(value) for key, value in keys.items()}})


def table(required=None, **optional):
    required = {key: _strategy(value) for key, value in (required or {}).items()}
    return st.fixed_dictionaries(required, optional={key: _strategy(value) for key, value in optional.items()})


def _strategy(value):
    return st.sampled_from(value) if isinstance(value, list) else value


SHARES = [0.0, 0.3, 0.8, 1.0]
simple_intensities = st.one_of(
    kind("power_law", shape=[2, 0.6, 1, 2.7], scale=[4, 9]),
    kind("constant", rate=[0.3, 0.0]),
    kind("weibull", shape=[1.6], mean=[5]) | kind("exponential", mtbf=[4]) | kind("gompertz", rate=[0.1], growth=[0.1]),
    kind("linear", intercept=[0.1, 0.0, 0.6], slope=[0.04, -0.05]),
    kind("log_linear", intercept=[-2, -0.5], slope=[0.1, -0.2, 0.0]),
    kind("piecewise", times=[[2, 5]], rates=[[0.1, 0.9, 0.3], [0.0, 0.5, 0.0]]),
)
quick_intensities = st.one_of(
    simple_intensities, kind("sum", parts=st.lists(simple_intensities, min_size=2, max_size=2))
)
LOGNORMAL_HAZARD = {"kind": "hazard_of", "distribution": "lognorm", "parameters": {"s": 0.7, "scale": 7}}
intensities = st.one_of(quick_intensities, st.just(LOGNORMAL_HAZARD))
effects = st.one_of(
    st.sampled_from(["minimal", "perfect"]),
    kind("kijima1", q=SHARES),
    kind("kijima2", q=SHARES),
    kind("ara", q=SHARES, memory=[1, 3]),
    kind("age_reduction", amount=[1.5, [3, 0.5]]),
    kind("scaled", factor=[1.05, 0.9], q=[0.0, 0.5]),
    kind("matched_hazard", q=[0.2], factor=[1.05]),
    kind("added_intensity", slope=[0.01]),
    kind("intensity_reduction", rho=[0.4, 1.0]),
    kind("brown_proschan", p=[0.5]),
)
distributions = st.one_of(
    kind("exponential", mean=[0.7]),
    kind("lognormal", mean=[1.2], sigma=[0.6]),
    kind("gamma", shape=[2], rate=[3]),
    kind("weibull", shape=[1.5], scale=[1]),
    kind("normal", mean=[1], sd=[0.8]),
    kind("uniform", low=[0.2], high=[2.5]),
    kind("triangular", low=[0], mode=[1], high=[2]),
    kind("empirical", values=[[0, 1, 2]]),
)
times = st.one_of(st.sampled_from([1, 0.5, 2, 0, 0.1]), distributions)
costs = st.one_of(
    st.just(3),
    distributions,
    table(fixed=times, per_age_removed=[0.5], per_age=[0.2], per_time=[0.1], per_duration=[2]),
)
JOB = {"cost": costs, "duration": times, "delay": times, "priority": [0, 1, -1]}
clocked = st.one_of(
    table(
        {"kind": ["periodic"], "interval": [4, 2, 3, 6]},
        first=[1, 4],
        count=[2],
        clock=["since_new", "calendar", "since_last", "operating"],
    ),
    kind("periodic", interval=[4, 6], stagger=[True], clock=["since_new", "calendar", "since_last", "operating"]),
    kind("at_times", times=[[2, 4, 9]]),
    kind("at_age", age=[4, 5]),
)
triggers = st.one_of(
    clocked,
    clocked,
    kind("at_intensity", level=[0.65]),
    kind("at_reliability", level=[0.3]),
    kind("after_failures", n=[1, 3]),
)


@st.composite
def tasks(draw, name, earlier, **more):
    when = draw(st.one_of(triggers, kind("nth", task=earlier, n=[2, 1, 3])) if earlier else triggers)
    task = draw(table({"name": [name]}, **JOB, if_down=["skip", "preempt"], **more)) | {"when": when}
    if when["kind"] in ("at_age", "at_intensity") and "effect" in more:
        # Most other effects would leave the trigger due for ever.
        task["effect"] = draw(st.sampled_from(["perfect", {"kind": "kijima2", "q": 0.3}]))
    if when["kind"] in ("periodic", "at_times", "at_age"):
        task |= draw(table(late=times))
    return task | (draw(table(while_waiting=["running", "down"])) if task.get("if_down") != "preempt" else {})


@st.composite
def modes(draw, name, names):
    repair = table(**JOB, effect=effects, penalty=table({"limit": [1, 0.4], "cost": times}), modes=[names])
    probability = [0.2, 1.0, {"ages": [0, 8], "probabilities": [0, 0.6]}]
    major = table({"probability": probability}, then=["replace", "replace", "end"], **JOB)
    mode = draw(
        table({"name": [name], "intensity": quick_intensities, "repair": repair}, major=major, sampler=["thinning"])
    )
    if mode["intensity"]["kind"] == "power_law":
        shapes = kind("discrete_beta", low=[1], high=[2.5], c=[2], d=[2], points=[5])
        mode |= draw(table(prior=table(scale=kind("uniform", low=[5], high=[9]), shape=shapes)))
    return mode


@st.composite
def scenarios(draw, sharing=False):
    names = ["a", "b"][: draw(st.integers(1, 2))]
    data = {"failure": [draw(modes(name, names)) for name in names], "maintenance": []}
    for name in ["pm", "overhaul", "check"][: draw(st.integers(0, 3))]:
        earlier = [task["name"] for task in data["maintenance"]]
        more = {"effect": effects, "modes": [names[:1], names[-1:]], "supersedes": [[], earlier[:1]]}
        data["maintenance"].append(draw(tasks(name, earlier, **more)))
    if draw(st.booleans()):
        data["replacement"] = draw(tasks("replacement", [task["name"] for task in data["maintenance"]]))
    elif draw(st.integers(0, 2)) == 0:
        data["replacement"] = draw(table({"when": kind("at_failure", n=[1, 3], modes=[names[:1], names])}, **JOB))
    data["costs"] = draw(table(downtime_rate=[2], discount_rate=[0.05]))
    data["run"] = draw(table({"horizon": [18, 12.5]}, ignore_durations=[False, False, True]))
    spares = table({"stock": [1, 0, 2], "lead_time": [3, 0, {"kind": "exponential", "mean": 4}]}, holding_rate=[0.3])
    if not sharing and draw(st.integers(0, 3)) == 0:
        data["run"]["horizon"] = "cycle"
        data["replacement"] = data.get("replacement", {}) | {
            "when": {"kind": "periodic", "interval": 12},
            "if_down": "defer",
        }
        data["fleet"] = draw(table(spares=spares))
    else:
        units = draw(st.integers(2 if sharing else 1, 4))
        shared = draw(st.one_of(table({"crews": [1, 2]}), table({"spares": spares}, crews=[1, 2]))) if sharing else {}
        ages = [3, [0, 1, 2, 6][:units]]
        data["fleet"] = draw(table({"units": [units]}, initial_age=ages, while_waiting=["running"])) | shared
    # The vectorised backend is too slow at searching along one of SciPy's distributions at every event.
    searches = any(word in str(data) for word in ("at_intensity", "intensity_reduction", "matched_hazard", "prior"))
    if not searches and draw(st.integers(0, 3)) == 0:
        data["failure"][0]["intensity"] = LOGNORMAL_HAZARD
    return pmsim.Scenario.from_dict(data | {"run": data["run"] | {"max_events": 2000}})


@st.composite
def simple_fleets(draw):
    """The kind that takes the event loop's short cut."""
    job = {"cost": [3], "duration": times}
    failure = table(
        {
            "intensity": simple_intensities,
            "repair": table(job, effect=effects.filter(lambda effect: "brown" not in str(effect))),
        },
        major=table({"probability": [0.2]}, **job),
    )
    when = st.one_of(clocked, kind("after_failures", n=[2]))
    fleet = table({"units": [3, 5]}, crews=[1, 2], initial_age=[3])
    tables = table(
        {"failure": failure, "fleet": fleet, "run": [{"horizon": 40, "max_events": 5000}]},
        maintenance=table({"when": when}, **job, if_down=["skip"]),
        costs=table(downtime_rate=[2]),
    )
    data = draw(tables)
    replacing = when | kind("nth", task=["pm"], n=[2, 3]) if "maintenance" in data else when
    return pmsim.Scenario.from_dict(data | draw(table(replacement=table({"when": replacing}, **job))))


@st.composite
def equipment(draw, name, opportunities):
    names = ["a", "b"][: draw(st.integers(1, 2))]
    spares = table({"stock": [1, 0], "lead_time": [3, {"kind": "exponential", "mean": 4}]}, holding_rate=[0.3])
    more = {"capacity": [30, 50], "downtime_rate": [0, 5], "initial_age": [3], "while_waiting": ["running"]}
    data = draw(table({"name": [name], "count": [1, 2, 3]}, spares=spares, **more))
    data |= {"failure": [draw(modes(mode, names)) for mode in names], "maintenance": []}
    early = {"opportunity_age": [0, 1.5]} if opportunities else {}
    for task in ["pm", "overhaul"][: draw(st.integers(0, 2))]:
        earlier = [each["name"] for each in data["maintenance"]]
        data["maintenance"].append(draw(tasks(task, earlier, effect=effects, modes=[names[:1]], **early)))
    if draw(st.integers(0, 2)) == 0:
        data["replacement"] = draw(tasks("replacement", [each["name"] for each in data["maintenance"]], **early))
    return data


@st.composite
def blocks(draw, members, sizes):
    if draw(st.booleans()):
        return {"series": members}
    return {"parallel": members, "need": draw(st.integers(1, sum(sizes.get(name, 1) for name in members)))}


@st.composite
def plants(draw):
    has_system, names = draw(st.integers(0, 5)) > 0, ["pump", "motor", "valve"][: draw(st.integers(1, 3))]
    data = {"equipment": [draw(equipment(name, has_system)) for name in names], "group": []}
    sizes = {each["name"]: each["count"] for each in data["equipment"]}

    def some_of(choices):
        return draw(st.lists(st.sampled_from(choices), min_size=1, max_size=3, unique=True))

    if draw(st.booleans()):
        members = some_of(names)
        standby = draw(table({"ageing": [0, 0.3, 1]}, start_failure=[0.3]))
        need = draw(st.integers(1, max(sum(map(sizes.get, members)) - 1, 1)))
        standby |= draw(table(running=[min(need + 1, sum(map(sizes.get, members)))]))
        data["group"].append({"name": "spare", "parallel": members, "need": need, "standby": standby})
    for name in ["inner", "outer"][: draw(st.integers(0, 2))]:
        choices = names + [group["name"] for group in data["group"]]
        data["group"].append({"name": name, **draw(blocks(some_of(choices), sizes))})
    data["costs"] = draw(table(downtime_rate=[2], discount_rate=[0.05]))
    if has_system:
        data["system"] = draw(blocks(some_of([group["name"] for group in data["group"]] + names), sizes))
        data["system"] |= draw(table({"when_down": ["run", "stop"]}, demand=[80]))
        data["costs"] |= draw(table(system_downtime_rate=[7], stop_cost=[11]))
        data["costs"] |= {"shortfall_rate": 0.1} if "demand" in data["system"] else {}
    every_mode = [f"{each['name']}.{mode['name']}" for each in data["equipment"] for mode in each["failure"]]
    shock = table({"rate": [0.2], "strikes": [names, [f"{names[0]}.a"], every_mode]}, probability=[0.6])
    data |= draw(table(shock=shock, fleet=table({"crews": [1, 2]})))
    data["run"] = draw(table({"horizon": [18, 12.5], "max_events": [4000]}, ignore_durations=[False, False, True]))
    return pmsim.Scenario.from_dict(data)


@st.composite
def simple_plants(draw):
    """Plants for the simple loop. A gamma time of shape 0.05 is often too short to outlast an instant."""
    job = {"cost": [3], "duration": st.sampled_from([1, 0.5, 2]) | kind("gamma", shape=[0.05, 2], mean=[1])}
    failure = table({"intensity": simple_intensities, "repair": table(job, effect=["minimal", "perfect"])})
    task = {"when": clocked, **job}
    tasks = st.tuples(table(task | {"name": ["pm"]}, only_if=["n % 2 == 0"]), table(task | {"name": ["overhaul"]}))
    asset = table({"failure": failure, "count": [1, 2, 3], "capacity": [30, 50]}, maintenance=tasks.map(list))
    sizes, data = {}, {"equipment": []}
    for name in ["pump", "motor", "valve"][: draw(st.integers(1, 3))]:
        data["equipment"].append({"name": name, **draw(asset)})
        sizes[name] = data["equipment"][-1]["count"]
    members = st.lists(st.sampled_from(list(sizes)), min_size=1, max_size=3, unique=True)
    data["group"] = [{"name": "inner", **draw(blocks(draw(members), sizes))}]
    data["system"] = draw(blocks(["inner", *draw(members)], sizes)) | {"demand": 80}
    data["costs"] = {"system_downtime_rate": 7, "stop_cost": 11, "shortfall_rate": 0.1}
    data |= draw(table({"run": [{"horizon": 18, "max_events": 4000}]}, fleet=table({"crews": [1, 2]})))
    return pmsim.Scenario.from_dict(data)


@st.composite
def markov_plants(draw):
    """Plants with constant rates and exponential repairs, small enough for their chain."""
    data = draw(plants()).to_dict()
    for each in data["equipment"]:
        repair = {"duration": {"kind": "exponential", "mean": draw(st.sampled_from([0.5, 2]))}, "cost": 3}
        repair["priority"] = draw(st.integers(0, 1))
        each["failure"] = {
            "intensity": {"kind": "constant", "rate": draw(st.sampled_from([0.1, 0.3]))},
            "repair": repair,
        }
        for key in ("maintenance", "replacement", "spares"):
            each.pop(key, None)
    return pmsim.Scenario.from_dict(data | {"shock": [], "run": {"horizon": 15, "seed": 1}})


SHIFTS = [{"period": 6, "open": [[1, 3], [4, 6]]}, {"period": 4, "open": [0, 1]}, {"period": 5, "open": [[0, 5]]}]
CREW = {"shift": SHIFTS, "standing_rate": [0.5], "work_rate": [2]}
PART = {"reorder_at": [-1, 0, 2], "order_quantity": [3], "order_cost": [4], "holding_rate": [0.3]}


def asset_models(data):
    return data.get("equipment", [data])


def jobs_in(asset):
    failures = asset["failure"] if isinstance(asset["failure"], list) else [asset["failure"]]
    jobs = [mode.setdefault("repair", {}) for mode in failures] + [
        mode["major"] for mode in failures if "major" in mode
    ]
    tasks = [*asset.get("inspection", []), *asset.get("maintenance", [])]
    return jobs + tasks + ([asset["replacement"]] if "replacement" in asset else []), tasks


@st.composite
def with_logistics(draw, cases):
    """Any scenario, with named crews, parts and online work added."""
    data = draw(cases).to_dict()
    lead_times = [3, 0, {"kind": "exponential", "mean": 4}]
    data["crew"] = [draw(table({"name": [name], "count": [1, 2]}, **CREW)) for name in ("fitters", "riggers")]
    data["part"] = [draw(table({"name": [name], "stock": [1, 0], "lead_time": lead_times}, **PART)) for name in "xy"]
    for asset in asset_models(data):
        jobs, tasks = jobs_in(asset)
        for job in jobs:
            job |= draw(table(crew=["fitters", "riggers"], part=["x", "y"]))
        for task in tasks:
            if not {"if_down", "while_waiting", "opportunity_age"} & task.keys():
                task |= draw(table(online=[True]))
    return pmsim.Scenario.from_dict(data)


SEA = {"file": str(Path(__file__).parent / "cases" / "sea.csv"), "step": 0.5, "start_every": 4}
CALL_OUT = {"lead_time": [2, {"kind": "exponential", "mean": 1}], "stay": [3, 0.5], "cost": [5]}
ACCESS = {
    "travel": times,
    "call_out": table(**CALL_OUT) | table({"after": [2, 3], "at_latest": [2, 100]}, **CALL_OUT),
    "weather": [SEA | {"at_most": {"wave": 1.5}}, SEA | {"at_most": {"wave": 2, "wind": 10}, "shortest": 1.5}],
}


@st.composite
def with_access(draw, cases):
    """Any scenario, with travel, call-outs, weather and deferred repairs added."""
    data = draw(cases).to_dict()
    if data["run"]["horizon"] == "cycle":
        data["run"]["horizon"] = 18
    for crew in data.get("crew", []):
        crew |= draw(table(**ACCESS))
    for group in data.get("group", []):
        group.get("standby", {}).pop("start_failure", None)
    for asset in asset_models(data):
        for mode in asset["failure"] if "at_failure" not in str(asset) else ():
            if draw(st.booleans()):
                mode["capacity_left"] = draw(st.sampled_from([1, 0.5, 0] if "capacity" in asset else [1]))
                for table_of, key in ((mode, "major"), (mode, "hidden"), (mode.get("repair", {}), "penalty")):
                    table_of.pop(key, None)
    return pmsim.Scenario.from_dict(data)


def _add_condition(draw, mode):
    mode |= draw(table(hidden=[True]))
    choice = draw(st.sampled_from(["plain", "defect", "degradation"]))
    if choice == "defect":
        mode["defect"] = draw(table({"delay": st.one_of(st.just(3), times)}, many=[True]))
    elif choice == "degradation":
        mode["degradation"] = {"shape_rate": draw(st.sampled_from([0.3, 4])), "rate": 2, "limit": 3}
        mode.pop("intensity")
        mode.pop("prior", None)
        mode.setdefault("repair", {})["effect"] = draw(st.sampled_from(["perfect", {"kind": "kijima2", "q": 0.4}]))


def _add_inspections(draw, asset):
    names = [mode["name"] for mode in asset["failure"]]
    more = {"detection": [0.6], "modes": [names[-1:]]}
    asset["inspection"] = [draw(tasks(name, [], **more)) for name in ["round", "test"][: draw(st.integers(1, 2))]]
    asset["inspection"][0].pop("modes", None)
    for each in asset["inspection"]:
        each["when"] = draw(clocked.filter(lambda when: when["kind"] != "at_age"))
    when = {"kind": "found", "inspection": "round"}
    when |= {"level": 1.5} if any("degradation" in mode for mode in asset["failure"]) else {}
    when |= {"age": 4} if draw(st.booleans()) or not any("defect" in mode for mode in asset["failure"]) else {}
    mend = table({"name": ["mend"], "when": [when]}, **JOB, effect=["minimal"], while_waiting=["running"], late=[1.5])
    asset["maintenance"] = [*asset.get("maintenance", []), draw(mend)]


@st.composite
def with_conditions(draw, cases):
    """Any scenario, with hidden failures, defects, degradation and inspections added."""
    data = draw(cases).to_dict()
    if "at_failure" in str(data):
        data["replacement"]["when"]["kind"] = "after_failures"
    for asset in asset_models(data):
        for mode in asset["failure"]:
            _add_condition(draw, mode)
        _add_inspections(draw, asset)
        if any("degradation" in mode for mode in asset["failure"]):
            for job in jobs_in(asset)[0]:
                if job.get("effect", "minimal") not in ("minimal", "perfect"):
                    job["effect"] = {"kind": "kijima2", "q": 0.4}
                if job.get("when", {}).get("kind") in ("at_intensity", "at_reliability"):
                    job["when"] = {"kind": "at_age", "age": 5}
    return pmsim.Scenario.from_dict(data)


def everything():
    inspected = with_conditions(st.one_of(scenarios(), scenarios(sharing=True), plants()))
    return st.one_of(inspected, with_logistics(inspected))


_AMOUNTS = ["0.5 * n", "quote", [1, 0.5, 2], "0.1 * age + 0.05 * t", {"kind": "exponential", "mean": "frailty"}]
_CONDITIONS = ["n % 2", "quote > 0.5", "age > 2 or failures > 1", "total < 4"]
_SETTINGS = [{"total": "total + quote"}, {"age": "age / 2", "total": 0}, {"multiplier": "1 + 0.05 * n"}]
VARIABLES = {
    "total": 0,
    "quote": {"per": "job", "kind": "exponential", "mean": 1},
    "frailty": {"per": "unit", "kind": "uniform", "low": 0.5, "high": 1.5},
    "site": {"per": "replication", "kind": "gamma", "shape": 4, "mean": 1},
}


def _add_formulas(draw, asset):
    modes = asset["failure"] if isinstance(asset["failure"], list) else [asset["failure"]]
    jobs, _ = jobs_in(asset)
    settings = _SETTINGS[:1] if any("degradation" in mode for mode in modes) else _SETTINGS
    for job in jobs:
        job |= draw(table(cost=_AMOUNTS, duration=_AMOUNTS, priority=["-age"], set=settings))
        when = job.get("when", {})
        if when and job.get("if_down") != "preempt":
            job |= draw(table(only_if=_CONDITIONS))
        for key in {"interval", "age"} & when.keys():
            when |= draw(table(**{key: ["3 + n", [5, 4, 3], "4 * frailty", "3 + min(total, 3)"]}))
        if "probability" in job:
            job |= draw(table(probability=["quote > 2", "min(age / 30, 1)"]))
    for mode in modes:
        if "scale" in mode.get("intensity", {}) and "prior" not in mode:
            mode["intensity"] |= draw(table(scale=["7 * frailty * site", "9 / (1 + min(total, 2))"]))
    if "replacement" in asset and draw(st.booleans()):
        late = {"name": "late", "when": {"kind": "periodic", "interval": 6}, "only_if": "failures > 1", "cost": 2}
        asset["replacement"] = [late, asset["replacement"]]


@st.composite
def with_formulas(draw, cases):
    """Any scenario, with variables, formulas, conditions, a second replacement and a pace added."""
    data = draw(cases).to_dict() | {"variables": VARIABLES}
    for asset in asset_models(data):
        _add_formulas(draw, asset)
    for each in data.get("equipment", []):
        each |= draw(table(pace=[0.5, 1.5]))
    for group in data.get("group", []):
        group |= draw(table(pace=["3 / (1 + up)"]))
    return pmsim.Scenario.from_dict(data)
