import gc
import os
import signal
import subprocess
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, Phase, settings

# Two test processes fill two cores, so threads of their own would only wait.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A test process holds every library and every test, and the default setting would scan them all far too often.
gc.set_threshold(20_000)

# Shrinking a whole scenario takes minutes, so a failure is reported as it was found.
settings.register_profile(
    "pmsim",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("pmsim")


@pytest.fixture
def launch():
    """Start a program in a group of its own that heeds Ctrl-C, even under a shell's background job, and end it all."""
    processes = []

    def start(*command, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        # A handler is not inherited, where a signal that is ignored would be.
        handler = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            processes.append(subprocess.Popen(list(map(str, command)), process_group=0, **options))
        finally:
            signal.signal(signal.SIGINT, handler)
        return processes[-1]

    yield start
    for process in processes:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
