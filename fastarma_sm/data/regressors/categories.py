"""The encoding of text and categorical regressors as a dummy for each level but the first.

The first level is the *base*. A model keeps no record of the levels except the dummies' names, such
as ``weather[rain vs clear]``, from which they are parsed when new rows arrive.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

# A column with more levels than this is refused. The limit was set by judgement.
MOST_LEVELS = 100
# A column with a single level gets a dummy for this one, so that new rows can still be matched.
ANY_OTHER = "other"


def _is_categorical(column: pd.Series) -> bool:
    """Return whether a column is of pandas categories, or of text that is not mostly numbers.

    Numbers written as text come from a misread file, and are refused elsewhere.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    if column.dtype.kind not in "OU" or pd.api.types.infer_dtype(column) != "string":
        return False
    return not pd.to_numeric(column.dropna().astype(object), errors="coerce").notna().mean() > 0.5


def _texts(column: pd.Series) -> np.ndarray:
    """Return each value's level as text, which is empty where the value is missing.

    The float 3.0 gives "3", since one missing value turns a column of integers into floats.
    """
    codes, levels = pd.factorize(column)
    texts = [str(int(v) if isinstance(v, float) and v.is_integer() else v) for v in levels]
    return np.array([*texts, ""], object)[codes]


def _dummies(column: pd.Series, base: str, levels: Sequence[str]) -> dict[str, np.ndarray]:
    """Return the dummy of each of the ``levels`` by name, with NaN where the column is missing."""
    texts, is_missing = _texts(column), column.isna().to_numpy()
    return {
        f"{column.name}[{level} vs {base}]": np.where(is_missing, np.nan, texts == level)
        for level in levels
    }


def with_dummies(values: Any) -> Any:
    """Return a new model's regressors with each categorical column replaced by its dummies.

    Regressors without such a column are returned unchanged. The base is the first level in sorted
    order. ValueError is raised if a column has too many levels.
    """
    frame = values.to_frame(values.name or "x") if isinstance(values, pd.Series) else values
    if isinstance(values, np.ndarray) and values.dtype.kind in "OU" and 0 < values.ndim < 3:
        frame = pd.DataFrame(values).rename(columns=lambda j: f"x{j + 1}")
    if not isinstance(frame, pd.DataFrame) or all(kind.kind in "fiub" for kind in frame.dtypes):
        return values
    if not any(_is_categorical(column) for _, column in frame.items()):
        return values
    parts = []
    for name, column in frame.items():
        if not _is_categorical(column) or column.isna().all():
            parts.append(column)
            continue
        base, *levels = _texts(column.dropna().drop_duplicates().sort_values())
        if len(levels) >= MOST_LEVELS or len(levels) + 1 == len(column) > 10:
            raise ValueError(
                f"The regressor {name!r} is text or categories with {len(levels) + 1:,} levels in "
                f"{len(column):,} rows, too many for a dummy each. Group them, or convert it to "
                "numbers, or leave it out."
            )
        levels = levels or [ANY_OTHER * (1 + (base == ANY_OTHER))]
        parts.append(pd.DataFrame(_dummies(column, base, levels)))
    return pd.concat([part.reset_index(drop=True) for part in parts], axis=1).set_axis(frame.index)


def levels_in(name: object, wanted: Sequence[str]) -> tuple[str, list[str]] | None:
    """Return the base and the other levels of the column ``name``, parsed from its dummies.

    ``wanted`` holds the names of a model's regressors. The result is None if none of them is a
    dummy of that column.
    """
    pairs = [
        each[len(f"{name}[") : -1]
        for each in wanted
        if each.startswith(f"{name}[") and each.endswith("]")
    ]
    if not pairs or not all(" vs " in pair for pair in pairs):
        return None
    base = pairs[0].rpartition(" vs ")[2]
    return base, [pair.removesuffix(f" vs {base}") for pair in pairs]


def as_original_columns(values: Any, wanted: Sequence[str]) -> pd.DataFrame | None:
    """Return ``values`` as a frame of the columns from which the regressors ``wanted`` were made.

    A frame is returned as it is, and unlabelled values get the names that the columns had before
    encoding. The result is None if they have another shape, or seem to be dummies already.
    """
    if isinstance(values, pd.DataFrame):
        return values
    names = list(
        dict.fromkeys(each.partition("[")[0] if " vs " in each else each for each in wanted)
    )
    if isinstance(values, pd.Series) and values.index.dtype.kind == "O" and names[0] in values:
        return values.to_frame().T
    given = np.asarray(values, object)
    if given.size % len(names) or given.shape[1:] not in ((), (len(names),)):
        return None
    frame = pd.DataFrame(given.reshape(-1, len(names)), columns=names)
    for name, column in frame.items():
        if (known := levels_in(name, wanted)) and not set(_texts(column)) <= {known[0], *known[1]}:
            return None if column.isin([0, 1]).all() else frame
    return frame


def with_known_dummies(frame: pd.DataFrame, wanted: Sequence[str]) -> pd.DataFrame:
    """Return ``frame`` with its categorical columns encoded as those of a fitted model were.

    ``wanted`` holds the names of the model's regressors. A level that the model has not seen raises
    ValueError.
    """
    for name in [name for name in frame.columns if str(name) not in wanted]:
        if (known := levels_in(name, wanted)) is not None:
            column, (base, levels) = frame[name], known
            if new := sorted(set(_texts(column.dropna())) - {base, *levels}):
                raise ValueError(
                    f"The regressor {name!r} has the level {new[0]!r}, whose effect is unknown: "
                    f"the model was fitted on {[base, *levels]}. Use one of those, or fit it "
                    "again on data that have it."
                )
            frame = frame.drop(columns=name).assign(**_dummies(column, base, levels))
    return frame
