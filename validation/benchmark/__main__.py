"""Remake the benchmark's page: python -m validation.benchmark. Exits with 1 if a required ratio does not hold."""

import sys

import pmsim
from validation import markdown
from validation.benchmark import scaling, speed


def main() -> int:
    peers, holds = speed.against_peers()
    markdown.page(
        speed.HERE / "README.md",
        "# Speed and memory",
        f"Made by `make benchmark` in one run, with pmsim {pmsim.__version__} on {markdown.hardware()}. On a"
        " shared machine"
        " the times move by a third from one minute to the next; the ratios move less.",
        "## Against the peers",
        "Millions of failures per CPU second on one core, each side's best of three alternating rounds after a warm-up."
        " The peers are SurPyval 0.30 and RePyability 0.15, each at the run size that suits it best. pmsim is timed"
        " through `pmsim.run`, statistics included, on runs of a few seconds; runs of under a second are slower per"
        " failure. The workloads are in [`workloads/`](workloads), and shape 2.3 keeps a figure from resting on a"
        " square root.",
        peers,
        "The tools do not compute the same thing. SurPyval returns every event's time, and pmsim a summary with errors."
        " RePyability is timed on `cost()`, its quickest path, while pmsim also reports availability and waiting."
        " pmsim draws every failure, but under instant minimal repair (w1 and w3) it turns a draw into a time only if"
        " something reads the time. With discounting, which reads them all, w1 runs at"
        f" {speed.with_every_time_worked_out()} M/s.",
        "## Against bare loops",
        "Workload w2 beside a NumPy loop and a SimPy loop that only draw and invert. The aim for the SimPy engine is to"
        " be within 3×.",
        speed.against_bare_loops(),
        "## Start-up, cores and large logs",
        scaling.quick_and_parallel(),
        "## Growth",
        "Start-up is left out of the times. The target is linear time in under 300 MB."
        " The unchanged run is short and is the best of two, so the ratios are rough and lean high.",
        scaling.growth(),
        "## Fleets",
        "Workload w4 with a crew to every ten units, and the same number of unit histories in each row. Priorities take"
        " a fleet off the short cut for policies that ignore the calendar, and so show the general case.",
        scaling.fleets(),
        "## A few long histories",
        scaling.long_histories(),
    )
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main())
