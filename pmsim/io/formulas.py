"""Loading a user's formula, which the command line names as FILE.py:FUNCTION."""

import runpy
from collections.abc import Callable
from typing import Any

from pmsim.errors import InputError, suggestion
from pmsim.model.scenario import Scenario


def load_formula(reference: str) -> Callable[[Scenario], Any]:
    """Run the file and return its function, wrapped so that any exception becomes an `InputError`."""
    path, _, name = reference.rpartition(":")
    if not path:
        raise InputError(f"--formula: '{reference}' names no function. Write it as my_formula.py:cost.")
    try:
        names = runpy.run_path(path)
    except Exception as error:
        raise InputError(
            f"{path}: cannot be run ({type(error).__name__}: {error}). Correct the file or its path."
        ) from None
    if not callable(function := names.get(name)):
        functions = [key for key, value in names.items() if callable(value)]
        raise InputError(f"{path}: has no function '{name}'. {suggestion(name, functions)}")

    def formula(scenario: Scenario) -> Any:
        try:
            return function(scenario)
        except Exception as error:
            raise InputError(
                f"{path}: {name}(scenario) raised {type(error).__name__}: {error}. Correct the function."
            ) from None

    return formula
