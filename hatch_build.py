"""Compile the simulator with mypyc. If that fails, pmsim is installed as plain Python, with the reason.

Hatchling calls `CompileHook`, unless `PMSIM_COMPILED` is 0. Run as a script, this file compiles in place.
"""

import importlib.util
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).resolve().parent
_GROUP = "pmsim.simulation.core._all"
_FLAGS = ["-Wno-error", "-ffp-contract=off", "-fvisibility=hidden", "-fno-math-errno"]
"""Without fused multiplications the bits are Python's. Hidden symbols may be inlined."""
_LINUX_FLAGS = [
    "-fno-plt",
    "-finline-functions",
    "--param=max-inline-insns-auto=500",
    "--param=early-inlining-insns=150",
    "--param=inline-unit-growth=150",
    "--param=large-function-growth=400",
]
"""mypyc's error paths make small functions look large. Inlining them all the same gains about a fifth."""
_CORES = min(os.cpu_count() or 1, 8)
_ON_EVERY_CORE = f"-flto={_CORES}"
"""mypyc writes one C file, so that calls between modules can be inlined. This lets GCC share it among the cores."""
_SELDOM_RUN = re.compile(
    r"^(?=[\w *]*\b(CPyPy_\w+|CPyExec_\w+|CPyDef_\w+(__top_level__|___init__)"
    r"|\w*[^\W_]_(traverse|clear|dealloc))\(.*[{)]$)",
    re.MULTILINE,
)
"""The start of each C function that the event loop does not run for each job: the wrappers that Python calls, the
bodies of modules, constructors and destructors. They are over half of the code, and most of the time to optimise it."""
OUT_OF_LINE = {
    "": "thin time_order close_order",
    "Accumulator": "_divide _enter",
    "CalendarEntry": "_update_ancestors",
    "CallOut": "join withdraw end_job call time_of_call",
    "ConditionMonitor": "end_job",
    "Criticality": "_find_causes _find_stop_causes _record_until",
    "CurveCounts": "count",
    "EventCounter": "_check",
    "EventLoop": (
        "_restart_changed_repairs _interrupt_others _wake_sleepers _apply_shock _stop_waiting _leave_crews "
        "_keep_waiting _start_on_running_unit _claim_items _hand_out_item _pay_for_travel _start"
    ),
    "FailureMode": "_record_hazard",
    "ForcedFailures": "next_job",
    "Halts": "catch_up set_ageing_rate",
    "InterpolationTable": "_look_closer",
    "JobFormulas": "fail",
    "Ledger": "move_to period_at",
    "Member": "_update_networks _derated_capacity",
    "ModeCondition": "fail",
    "OpportunisticTasks": "schedule",
    "Plant": "_stop_or_restart _let_sleep _update_loads _start_idle_units",
    "Random": "quantile",
    "ScheduleState": "_read_formulas",
    "Severity": "_look_up",
    "Site": "close _record do_online goes_on",
    "StandbyUnit": "become_idle go_down",
    "System": "change",
    "Timetable": "_reschedule_interpreted _skip",
    "TriggerState": "time_to_age",
    "Unit": (
        "_read_formulas _raise_in_detail _assign_variables _follow_variables advance_to_hidden_event "
        "_apply_effect_and_check_progress _replacement_if_due _let_turn_pass wait_deadline"
    ),
    "Wear": "_span_with_addition _hazard_with_addition",
}
"""By class, the functions that most jobs skip. Inlined, they would make their callers save registers for every job.

The list changes only the speed, and only with GCC.
"""


def _load_compiled() -> Any:
    spec = importlib.util.spec_from_file_location("compiled", ROOT / "pmsim/compiled.py")
    assert spec
    assert spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


compiled = _load_compiled()


class CompileHook(BuildHookInterface):  # type: ignore[type-arg]
    """Compiles pmsim while it is installed: in place if the install is editable, and otherwise into the wheel."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        in_place = version == "editable"
        if os.environ.get("PMSIM_COMPILED") == "0" or (in_place and not compiled.fault_of_build()):
            return
        folder = compiled.FOLDER if in_place else Path(self._scratch.name) / "_compiled"
        failure = build(folder)
        if failure and os.environ.get("PMSIM_COMPILED") == "1":
            raise RuntimeError(f"PMSIM_COMPILED is 1, but {failure}.")
        if failure:
            self.app.display_warning(f"pmsim is installed as plain Python, which is slower, because {failure}.")
        if not in_place:
            build_data["force_include"][str(folder)] = "pmsim/_compiled"
            build_data["pure_python"], build_data["infer_tag"] = bool(failure), not failure

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()


def build(folder: Path) -> str:
    """Fill `folder` with the compiled modules and their record. Returns why that failed, if it did."""
    record = compiled.record()
    with tempfile.TemporaryDirectory() as scratch:
        # The compilers end their process when they fail, so they get one of their own.
        command = [sys.executable, __file__, "--compile", scratch]
        done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace")
        shutil.rmtree(folder, ignore_errors=True)
        if done.returncode:
            print(done.stdout[-5000:], file=sys.stderr)
            last_words = (done.stdout.strip().splitlines() or ["no message"])[-1]
            record["failure"] = f"compiling failed at installation ({last_words[:200]})"
            folder.mkdir()
        else:
            shutil.copytree(Path(scratch) / "lib/pmsim", folder)
    (folder / compiled.RECORD).write_text(json.dumps(record), encoding="utf-8")
    return str(record["failure"])


def _compile(scratch: Path) -> None:
    from setuptools import Distribution  # isort: skip
    from mypyc.build import mypycify

    files = [str(file.relative_to(ROOT)) for file in compiled.sources()]
    # A build's environment lacks pmsim's dependencies, so their types are left out wherever it runs.
    options = ["--config-file=", "--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent"]
    options.append(f"--cache-dir={scratch / 'cache'}")
    level, target = os.environ.get("MYPYC_OPT_LEVEL", "2"), str(scratch / "c")
    extensions = mypycify([*options, *files], opt_level=level, debug_level="0", target_dir=target, group_name=_GROUP)
    for extension in extensions if sys.platform != "win32" else ():
        extension.extra_compile_args = [*extension.extra_compile_args, *_FLAGS]
        if sys.platform == "linux":
            extension.extra_compile_args += _LINUX_FLAGS
            extension.libraries = ["m"]
    if _is_gcc_with_lto(scratch):
        _speed_up_gcc(extensions[0])
    step: Any = Distribution({"ext_modules": extensions}).get_command_obj("build_ext")
    step.build_lib, step.build_temp = str(scratch / "lib"), str(scratch / "objects")
    step.parallel = _CORES
    step.ensure_finalized()
    step.run()


def _is_gcc_with_lto(scratch: Path) -> bool:
    """Whether the C compiler can link with `_ON_EVERY_CORE`. Clang and MSVC cannot."""
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    command = [*compiler, _ON_EVERY_CORE, "-shared", "-fPIC", "-x", "c", "-", "-o", str(scratch / "probe")]
    try:
        return subprocess.run(command, input=b"int probe;", capture_output=True).returncode == 0
    except OSError:
        return False


def _definitions_of(functions: dict[str, str]) -> re.Pattern[str]:
    """A pattern for the start of each of these functions in mypyc's C."""
    names = [f"{owner}___{name}" if owner else name for owner, own in functions.items() for name in own.split()]
    return re.compile(rf"^(?=[\w *]*\bCPyDef_[a-z_]+?___({'|'.join(names)})\(.*\{{$)", re.MULTILINE)


def _speed_up_gcc(library: Any) -> None:
    """Have GCC use every core on the library that holds all the compiled code, and optimise only what runs often."""
    source = Path(library.sources[0])
    marked = _SELDOM_RUN.sub('__attribute__((optimize("O0"))) ', source.read_text(encoding="utf-8"))
    marked = _definitions_of(OUT_OF_LINE).sub("__attribute__((noinline)) ", marked)
    source.write_text(marked, encoding="utf-8")
    library.extra_compile_args = [*library.extra_compile_args, _ON_EVERY_CORE]
    # The code is generated when it is linked, so the linker needs the compiler's flags.
    library.extra_link_args = [*library.extra_link_args, *library.extra_compile_args]


if __name__ == "__main__":
    if sys.argv[1:2] == ["--compile"]:
        _compile(Path(sys.argv[2]))
    else:
        sys.exit(build(compiled.FOLDER) or 0)
