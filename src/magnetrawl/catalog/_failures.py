"""Turn a fit that fails because of the burst's own data into a note, so that the other fits can continue.

Any other error, such as a full disk or a damaged cache, is raised. The job then fails and can be repeated.
"""

import logging
import re
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from magnetrawl.errors import InputError

_Result = TypeVar("_Result")

_BAD_NUMBERS = re.compile(r"\b(nans?|infs?|infinity|finite|empty sequence|zero-size|math domain)\b", re.IGNORECASE)
"""NumPy and SciPy reject such numbers with a plain `ValueError`, which only its message tells from other errors."""

log = logging.getLogger(__name__)


def _is_numerical(error: Exception) -> bool:
    """Return whether the burst's own numbers caused an error, so that trying again would not help."""
    if type(error) is ValueError:
        return bool(_BAD_NUMBERS.search(str(error)))
    return isinstance(error, ArithmeticError | np.linalg.LinAlgError)


def result_or_note(fit: Callable[[], _Result], description: str, *, names_input: bool = False) -> _Result | str:
    """Run a fit, and return its result. If the data cannot be fitted, return the text of a `fit_note` instead.

    `description` names the fit in logs and tracebacks. With `names_input`, the note of an `InputError` also says which
    input is at fault, such as a setting.
    """
    try:
        return fit()
    except InputError as error:
        # The arguments of an `InputError` are the input at fault and the reason.
        note = f"no fit: {error if names_input else error.args[1]}"
    except Exception as error:
        if not _is_numerical(error):
            error.add_note(f"This happened in {description}.")
            raise
        log.info("traceback of %s", description, exc_info=True)
        note = f"the fit failed: {error!r}"
    log.warning("%s: %s", description, note)
    return note
