"""Importing Matplotlib, whatever the user's settings for it say."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from pathlib import Path


@contextmanager
def quiet() -> Iterator[None]:
    """Without Matplotlib's remarks on settings and fonts, neither of which the user chose for pmsim."""
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def load_matplotlib() -> None:
    """A notebook sets MPLBACKEND to a backend that may not be installed here, and pmsim needs none."""
    if "matplotlib" in sys.modules:
        return
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        with quiet():
            import matplotlib
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        # The user's own plots still get it, if it exists.
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend


def load_matplotlib_without_settings() -> None:
    """For the command line, where no other plot needs them: even a settings file that cannot be read does no harm."""
    before = os.environ.get("MATPLOTLIBRC")
    os.environ["MATPLOTLIBRC"] = os.devnull
    try:
        # One in the working folder would come before that.
        with chdir(Path(__file__).parent):
            load_matplotlib()
    finally:
        del os.environ["MATPLOTLIBRC"]
        if before is not None:
            os.environ["MATPLOTLIBRC"] = before
