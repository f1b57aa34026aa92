"""The wrapper that attaches pandas' labels to results, and the function that saves results.

statsmodels' wrapper takes the labels from the model. This one takes them from the results, so that
the statsmodels model need not be built.
"""

from __future__ import annotations

import functools
import inspect
import os
import pickle
from collections.abc import Callable, Sequence
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.base.wrapper import ResultsWrapper

from ...data.storage.files import replace_file
from ...data.table import Table
from ..internals import unwrapped, wrapped_attributes, wrapped_methods


class Labels(NamedTuple):
    """The labels of a fit's output.

    ``table`` gives the series' name, and says whether the output should be pandas objects at all.
    ``rows`` labels the observations, and ``params`` names the parameters.
    """

    table: Table
    rows: pd.Index | None
    params: Sequence[str]

    def attach(self, values: Any, how: str) -> Any:
        """Return ``values`` with labels, or unchanged if the data were not pandas objects.

        ``how`` is statsmodels' code for the labelling: "rows" for a value at each time, "columns"
        for one for each parameter, "cov" for a matrix over the parameters, "ynames" for the series'
        name, and "dates" for predictions.
        """
        if how == "cov" and self.table.is_pandas:
            return pd.DataFrame(values, self.params, self.params)
        if values is None or not self.table.is_pandas or how == "dates":  # Dates are already on.
            return values
        several = self.table.y.ndim > 1
        if how == "ynames":
            return values if several else pd.Series(values, name=self.table.name)
        index = self.rows if how == "rows" else self.params
        if np.ndim(values) > 1:
            return pd.DataFrame(values, index, list(self.table.name) if how == "rows" else None)
        # A read-only array is shared, not copied, so that the series is read-only too.
        return pd.Series(values, index, copy=values.flags.writeable)


def save(
    results: Any, fname: str | os.PathLike[str] | IO[bytes], remove_data: bool = False
) -> None:
    """Save the results as a small pickle of plain values.

    Read the file with the results class's ``load``, or with `pickle.load`.

    Parameters
    ----------
    fname : str, path or binary file
        Where to write. An existing file at a path is replaced in one step, so that a failure leaves
        it whole.
    remove_data : bool
        Whether to leave out the observations. As in statsmodels, they are then removed from these
        results too, once the file has been written.

    Raises
    ------
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load().data["volume"]
    >>> results = fa.ARIMA(flow, order=(1, 0, 1)).fit()
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     results.save(f"{folder}/nile.pickle")
    ...     loaded = fa.ARIMAResults.load(f"{folder}/nile.pickle")
    >>> loaded.forecast(2).round().tolist()
    [800.0, 817.0]
    """
    # The results lose their data last, so that a failure leaves them as they were.
    content = pickle.dumps(results, pickle.HIGHEST_PROTOCOL)
    if remove_data:
        smaller = pickle.loads(content)
        smaller.remove_data()
        content = pickle.dumps(smaller, pickle.HIGHEST_PROTOCOL)
    if isinstance(fname, str | os.PathLike):
        replace_file(fname, content)
    else:
        fname.write(content)
    if remove_data:
        results.remove_data()


def _labelling(method: Callable[..., object], how: str) -> Callable[..., object]:
    """Return a wrapper's method that calls ``method`` and labels its result as ``how`` says."""

    @functools.wraps(method)
    def labelled(self: ResultsWrapper, *args: object, **kwargs: object) -> object:
        """Call the method on the wrapped results, and label what it returns."""
        results = unwrapped(self)
        return results.labels.attach(method(results, *args, **kwargs), how)

    return labelled


def _docstring(kind: type, name: str) -> str | None:
    """Return the nearest docstring of a method or property, among a class and its bases."""
    members = (vars(base).get(name) for base in kind.__mro__)
    texts = (member.__doc__ for member in members if hasattr(member, "__get__"))
    return next(filter(None, texts), None)


class _Forwarded:
    """A descriptor that forwards a member of the wrapped class, so that `help` and `dir` find it.

    It has no setter, so an attribute that the user sets on an instance still takes precedence.
    """

    def __init__(self, wraps: type, name: str) -> None:
        """Prepare the function or property that stands for the member ``name`` of ``wraps``."""

        def method(wrapper: Wrapper, /, *args: object, **kwargs: object) -> object:
            return wrapper.__getattr__(name)(*args, **kwargs)

        self.name, self.__doc__ = name, _docstring(wraps, name)
        self.shown: object = property(lambda wrapper: wrapper.__getattr__(name), doc=self.__doc__)
        if inspect.isfunction(member := inspect.getattr_static(wraps, name)):
            self.shown = functools.wraps(member)(method)
            method.__doc__ = self.__doc__

    def __get__(self, wrapper: Wrapper | None, owner: type | None = None) -> object:
        return self.shown if wrapper is None else wrapper.__getattr__(self.name)


class Wrapper(ResultsWrapper):
    """The base of the public results classes, which forwards to the results and labels the output.

    statsmodels' wrapper reads the model at every access. This one reads the results' ``labels``. A
    subclass names the class of the results in the class argument ``wraps``.
    """

    __getattribute__ = object.__getattribute__

    def __init__(self, results: object) -> None:
        ResultsWrapper.__init__(self, results)

    def __init_subclass__(cls, wraps: type, **kwargs: object) -> None:
        """Give the subclass the public members of ``wraps``, labelled where statsmodels' are."""
        super().__init_subclass__(**kwargs)
        for name, how in wrapped_methods(cls).items():
            if hasattr(wraps, name):
                setattr(cls, name, _labelling(getattr(wraps, name), how))
        for name in dir(wraps):
            existing = inspect.getattr_static(cls, name, None)
            if not name.startswith("_") and isinstance(existing, _Forwarded | None):
                setattr(cls, name, _Forwarded(wraps, name))

    def __getattr__(self, name: str) -> Any:
        """Return an attribute of the wrapped results, with labels if statsmodels would add them."""
        if not vars(self):
            raise AttributeError(name)
        results = unwrapped(self)
        value, how = getattr(results, name), wrapped_attributes(type(self)).get(name)
        return results.labels.attach(value, how) if how else value

    def __setattr__(self, name: str, value: object) -> None:
        """Set an attribute on the wrapper, but raise AttributeError for ``params``."""
        if name == "params":
            setattr(unwrapped(self), name, value)  # The results refuse this.
        super().__setattr__(name, value)

    save = save


def read_only(values: np.ndarray) -> np.ndarray:
    """Return a copy of the array that cannot be written to."""
    copy = values.copy()
    copy.flags.writeable = False
    return copy


def refuse_new_params(results: object, value: object) -> None:
    """Raise AttributeError. This is the setter of ``params``, on which all other members depend."""
    raise AttributeError(
        "`params` cannot be changed, since everything else follows from them. For results at "
        "other values, use `model.fit_constrained` with each of them, or `model.smooth`."
    )
