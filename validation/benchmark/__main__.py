"""Remake the benchmark's page: python -m validation.benchmark. Exits with 1 if a required ratio does not hold."""

import sys

import pmsim
from pmsim import compiled
from pmsim.phrases import listed
from validation import markdown
from validation.benchmark import fleets, formulas, guide, plants, release, scaling, speed, wind


def main() -> int:
    if compiled.why_not():
        sys.exit(f"pmsim is not compiled: {compiled.why_not()}.")
    released, beats_release = release.against_release()
    steps, steps_are_quick = guide.against_release()
    latest, is_no_slower = release.against_latest()
    with_formulas, formulas_are_quick = formulas.against_numbers()
    periods, periods_are_quick = fleets.cost_of_periods()
    peers, beats_peers = speed.against_peers()
    bare, keeps_up = speed.against_bare_loops()
    against_peer, beats_peer = plants.against_peer()
    growth = plants.growth()
    everything, keeps_half = plants.water_works()
    standby, standby_scales = plants.halting_standby()
    stress, stress_is_quick = guide.stress_against_latest()
    wombat, answers, beats_wombat = wind.against_wombat()
    weather, weather_is_cheap = wind.cost_of_weather()
    marks = {
        "the halting plant with standby": standby_scales,
        "a plant's stress test": stress_is_quick,
        "the speed against WOMBAT": beats_wombat,
        "the cost of weather": weather_is_cheap,
        "the speed against the first release": beats_release,
        "the guide's two steps": steps_are_quick,
        "the speed against the latest release": is_no_slower,
        "the speed of formulas": formulas_are_quick,
        "the time for 60 periods": periods_are_quick,
        "the speed against the peers": beats_peers,
        "SimPy against its bare loop": keeps_up,
        "the plants against the peer": beats_peer,
        "the plant that has everything": keeps_half,
    }
    missed = [name for name, holds in marks.items() if not holds]
    markdown.page(
        speed.HERE / "README.md",
        "# Speed and memory",
        f"Made by `make benchmark` in one run, with pmsim {pmsim.__version__} on {markdown.hardware()}. On a"
        " shared machine"
        " the times move by a third from one minute to the next; the ratios move less.",
        f"**This run misses what is required of {listed(missed)}.**" if missed else "Every required ratio holds.",
        "## Against the first release",
        "Millions of jobs per CPU second on one core, through `pmsim.run`. Each side has its best of five alternating"
        " rounds, or of two where a round is long. The first five are fleets that share crews, and run on the event"
        f" loop. The others are vectorised, and {release.NO_SLOWER}× allows for the noise of two timings.",
        released,
        "The two slow steps of [the guide to a decision](../../docs/decide.md), in CPU seconds of the whole command on"
        " one core. Each side has its best of two alternating rounds. The standard errors are multiples of the"
        " release's. A lower cost is a better search, and so is a greater regret, which is that under the wrong model"
        " that has most.",
        steps,
        "## What a job costs on the event loop",
        "Variants of `fleet_20x5`, with a crew to every ten units. Each task acts on every mode, which takes time in"
        " proportion to the modes.",
        fleets.cost_of_a_job(),
        "## Formulas",
        "`fleet_20x5` with formulas in every mode, beside numbers that give about the same history. Each has its best"
        " of five alternating rounds.",
        with_formulas,
        "Scenarios with no formula, beside the latest release, in millions of jobs per CPU second.",
        latest,
        "## Periods",
        "CPU seconds of `pmsim.run`, each the best of three alternating rounds. The transformer has some 20 jobs in a"
        " replication, and its plain run is vectorised. Its periods need the event loop, and have 300 figures to sort"
        " for every replication.",
        periods,
        "## Against the peers",
        "Millions of failures per CPU second on one core, each side's best of three alternating rounds of two runs."
        " The peers are SurPyval 0.30 and RePyability 0.15, each at the run size that suits it best. pmsim is timed"
        " through `pmsim.run`, statistics included, on runs of a second or so; shorter ones are slower per"
        " failure. The workloads are in [`workloads/`](workloads), at shape 2. That is a square"
        " root, so shape 2.3 shows the general case.",
        peers,
        "The tools do not compute the same thing. SurPyval returns every event's time, and pmsim a summary with errors."
        " RePyability is timed on `cost()`, its quickest path, while pmsim also reports availability and waiting."
        " pmsim draws every failure, but under instant minimal repair (w1 and w3) it turns a draw into a time only if"
        " something reads the time. With discounting, which reads them all, w1 runs at"
        f" {speed.with_every_time_worked_out()} M/s.",
        "## Plants",
        "Replications per CPU second beside RePyability 0.15, each side's best of three alternating rounds. The peer's"
        " compiled engine cannot run opportunities or standby. `cold_standby` is compared on the system's downtime.",
        against_peer,
        "The time per job in a series of redundant pairs, in which every unit is a different equipment, through"
        " `pmsim.run` on ten million jobs, less its start-up, in the best of four turns each. No ratio is required:"
        " what grows is the wait for memory, which depends on the processor's cache and on what else uses it. Of the"
        " plants that halt, the larger halts ten times as often, and a unit wakes once more for each wait that a halt"
        " prolongs.",
        growth,
        "Millions of jobs per CPU second in a plant that has standby, defects, inspections, shifts, parts and a shock.",
        everything,
        "The time per job in three standby groups in series, each with one unit to spare. The plant halts when down,"
        " for two fifths of the time with groups of 100, and for nine tenths with groups of 1,000.",
        standby,
        "`stress pumping_station` beside the latest release, in CPU seconds on one core, as for the guide's steps.",
        stress,
        "## Offshore wind",
        "The base case of Dinwoodie et al. (2015), from the files of WOMBAT 0.13, with failures that stop a turbine."
        " Both tools have the same four years of hourly weather. WOMBAT is timed on its simulation alone, in the best"
        " of four runs, and pmsim through `pmsim.run`. A vessel's transfers to and from a turbine are its `travel`.",
        wombat,
        answers,
        wind.DIFFERENCES,
        "Ten years of `wind_farm`, with hourly weather and with only its shift, each the best of four turns.",
        weather,
        "## Against bare loops",
        "Workload w2 beside a NumPy loop and a SimPy loop that only draw and invert. The SimPy engine must be"
        " within 3×, and aims at 1.5×.",
        bare,
        "## Start-up, cores and large logs",
        scaling.quick_and_parallel(),
        "## Growth",
        "Start-up is left out of the times. The target is linear time in under 300 MB."
        " The unchanged run is short and is the best of two, so the ratios are rough and lean high.",
        scaling.growth(),
    )
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
