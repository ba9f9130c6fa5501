"""Exceptions and warnings."""

import sys
import warnings
from pathlib import Path


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy.

    Examples
    --------
    >>> import prefgeo as pg
    >>> try:
    ...     pg.read("no_such_file.csv")
    ... except pg.InputError as error:
    ...     print("no_such_file.csv" in str(error))
    True
    """


class FitError(RuntimeError):
    """A model could not be evaluated at all. A fit that merely did not converge is returned, flagged.

    Examples
    --------
    >>> import prefgeo as pg
    >>> issubclass(pg.FitError, RuntimeError)
    True
    """


class PrefgeoWarning(UserWarning):
    """The base of every warning that prefgeo gives.

    Examples
    --------
    >>> import prefgeo as pg
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", pg.PrefgeoWarning)
    """


class DataWarning(PrefgeoWarning):
    """Something in the input was dropped, repaired or assumed.

    Examples
    --------
    >>> import prefgeo as pg
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", pg.DataWarning)  # stop at anything dropped or assumed
    """


class FitWarning(PrefgeoWarning):
    """A fit did not converge, or should not be trusted as it stands.

    Examples
    --------
    >>> import prefgeo as pg
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", pg.FitWarning)  # stop at a fit that did not converge
    """


def warn(message: str, category: type[PrefgeoWarning] = DataWarning) -> None:
    """Warn, pointing at the caller's line rather than at ours."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


_PACKAGE = str(Path(__file__).parent)
