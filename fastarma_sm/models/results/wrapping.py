"""Results with pandas' labels on them, without a statsmodels model to take the labels from."""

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
    """``table`` gives the series' name, and whether results are pandas objects at all."""

    table: Table
    rows: pd.Index | None
    params: Sequence[str]

    def attach(self, values: Any, how: str) -> Any:
        if how == "cov" and self.table.is_pandas:
            return pd.DataFrame(values, self.params, self.params)
        if values is None or not self.table.is_pandas or how == "dates":  # those come labelled
            return values
        several = self.table.y.ndim > 1
        if how == "ynames":
            return values if several else pd.Series(values, name=self.table.name)
        index = self.rows if how == "rows" else self.params
        if np.ndim(values) > 1:
            return pd.DataFrame(values, index, list(self.table.name) if how == "rows" else None)
        # What may not be changed is shared, so that the series may not be either.
        return pd.Series(values, index, copy=values.flags.writeable)


def save(
    results: Any, fname: str | os.PathLike[str] | IO[bytes], remove_data: bool = False
) -> None:
    """Write a small pickle of plain values. It replaces a file in one step, or not at all."""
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
    @functools.wraps(method)
    def labelled(self: ResultsWrapper, *args: object, **kwargs: object) -> object:
        results = unwrapped(self)
        return results.labels.attach(method(results, *args, **kwargs), how)

    return labelled


def _docstring(kind: type, name: str) -> str | None:
    """Return the nearest docstring of a method or property, among a class and its bases."""
    members = (vars(base).get(name) for base in kind.__mro__)
    texts = (member.__doc__ for member in members if hasattr(member, "__get__"))
    return next(filter(None, texts), None)


class _Forwarded:
    """A member of the wrapped class, which `help` and `dir` then find on the wrapper's class.

    It has no setter, so an attribute that the user sets on an instance still takes precedence.
    """

    def __init__(self, wraps: type, name: str) -> None:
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
    """statsmodels' wrapper reads the model at every access; this one reads ``labels``."""

    __getattribute__ = object.__getattribute__

    def __init__(self, results: object) -> None:
        ResultsWrapper.__init__(self, results)

    def __init_subclass__(cls, wraps: type, **kwargs: object) -> None:
        super().__init_subclass__(**kwargs)
        for name, how in wrapped_methods(cls).items():
            if hasattr(wraps, name):
                setattr(cls, name, _labelling(getattr(wraps, name), how))
        for name in dir(wraps):
            existing = inspect.getattr_static(cls, name, None)
            if not name.startswith("_") and isinstance(existing, _Forwarded | None):
                setattr(cls, name, _Forwarded(wraps, name))

    def __getattr__(self, name: str) -> Any:
        if not vars(self):
            raise AttributeError(name)
        results = unwrapped(self)
        value, how = getattr(results, name), wrapped_attributes(type(self)).get(name)
        return results.labels.attach(value, how) if how else value

    def __setattr__(self, name: str, value: object) -> None:
        if name == "params":
            setattr(unwrapped(self), name, value)  # which refuses
        super().__setattr__(name, value)

    save = save


def read_only(values: np.ndarray) -> np.ndarray:
    copy = values.copy()
    copy.flags.writeable = False
    return copy


def refuse_new_params(results: object, value: object) -> None:
    raise AttributeError(
        "`params` cannot be changed, since everything else follows from them. For results at "
        "other values, use `model.fit_constrained` with each of them, or `model.smooth`."
    )
