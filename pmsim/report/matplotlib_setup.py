"""Importing Matplotlib, whatever the user's settings for it say."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from pathlib import Path


@contextmanager
def quiet() -> Iterator[None]:
    """Silence Matplotlib's warnings about settings and fonts, which the user did not choose for pmsim."""
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def load_matplotlib() -> None:
    """Import Matplotlib without MPLBACKEND, which in a notebook may name a backend that is not installed."""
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
    """Import Matplotlib without the user's settings file, so that a broken one cannot stop the command."""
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
