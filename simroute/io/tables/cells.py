"""Values of any type as the tidy text that a table holds."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simroute.io.tables.headers import INVISIBLE
from simroute.laws import Laws
from simroute.laws.conversion import as_laws
from simroute.laws.families import LawError
from simroute.laws.scipy_laws import is_scipy_law
from simroute.laws.text import describe
from simroute.network.names import plain_name


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):  # Some databases store text in Parquet without saying so.
        return value.decode(errors="backslashreplace")
    if isinstance(value, list | tuple | range | np.ndarray | pd.Series):
        return " ".join(map(str, value))
    return "" if pd.isna(value) is True else str(value)


def laws_as_text(values: Iterable[Any]) -> list[Any]:
    """The cells of a law column, with simroute's laws and SciPy's written out."""
    cells, written = list(values), dict[int, str]()
    for row, cell in enumerate(cells):
        if isinstance(cell, str) or id(cell) in written:
            continue
        try:
            if isinstance(cell, Laws) or is_scipy_law(cell):
                if len(laws := as_laws(cell)) != 1:
                    raise LawError(f"law holds {len(laws)} laws. Give each edge only its own.")
                written[id(cell)] = describe(laws, 0)
            elif isinstance(cell, list | tuple | np.ndarray) and len(cell) > 1:
                raise LawError("law holds a list. Give observed times as values instead.")
        except LawError as error:
            raise LawError(str(error), row) from None
    return [written.get(id(cell), cell) for cell in cells]


def tidied(cells: Any) -> Any:
    """The cells trimmed, and with one spelling for names that look alike."""
    cells = pc.utf8_trim(cells, INVISIBLE)
    if pc.all(pc.string_is_ascii(cells)).as_py() is not False:
        return cells
    distinct = pc.dictionary_encode(cells)
    texts = list(map(plain_name, distinct.dictionary.to_pylist()))
    return pa.array(texts, pa.string()).take(distinct.indices)


def text_column(values: Any) -> Any:
    if not isinstance(values, pa.Array):
        if getattr(values, "dtype", np.dtype(object)).kind not in "iufMm":
            return tidied(pa.array(list(map(as_text, values)), pa.string()))
        values = pa.array(values, from_pandas=True)
    if pa.types.is_nested(values.type) or "binary" in str(values.type):
        return text_column(values.to_pylist())
    if pa.types.is_duration(values.type):
        values = pa.array(values.to_pandas().dt.total_seconds())
    texts = pc.cast(values, pa.string())
    if pa.types.is_float64(values.type):
        # Arrow writes an id of eleven digits, such as OpenStreetMap's, with an exponent.
        numbers = values.to_numpy(zero_copy_only=False)
        whole = (np.abs(numbers) >= 1e10) & (np.abs(numbers) < 2**53) & (numbers == numbers.round())
        if whole.any():
            digits = pa.array(np.where(whole, numbers, 0).astype(np.int64)).cast(pa.string())
            texts = pc.if_else(whole, digits, texts)
    return tidied(pc.fill_null(texts, ""))
