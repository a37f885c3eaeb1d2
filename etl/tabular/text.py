"""One spelling for the text of a cell."""

import re
import unicodedata
from collections.abc import Callable
from datetime import date, datetime, time
from typing import Any

import numpy as np
import pandas as pd

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u00ad\u200b-\u200f\u2060\ufeff]")
_PUNCTUATION = str.maketrans("\u2010\u2011\u2012\u2013\u2014\u2212\u2018\u2019", "------''")


def cell_text(cell: Any) -> str:
    """Trimmed text with single spaces, plain dashes and no control characters."""
    if isinstance(cell, str):
        if not (cell.isascii() and cell.isprintable()):
            cell = unicodedata.normalize("NFKC", _INVISIBLE.sub("", _undo_mojibake(cell)))
            cell = cell.translate(_PUNCTUATION)
        return " ".join(cell.split())
    if isinstance(cell, bool):
        return str(int(cell))
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime) and cell.time() != time():
        return cell.isoformat(" ", "seconds")
    if isinstance(cell, date):
        return cell.isoformat()[:10]
    return "" if cell is None else str(cell)


def plain_words(text: str) -> str:
    """Lower-case words without accents or punctuation: "DateOf_Birth" is "date of birth"."""
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return " ".join(re.findall(r"[a-z]+|\d+", text.lower()))


def map_distinct(cells: pd.Series, convert: Callable[[Any], Any], dtype: Any = object) -> pd.Series:
    """`convert` applied to every cell, but called once for each distinct value."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    values = np.fromiter(map(convert, distinct.tolist()), dtype, len(distinct))
    return pd.Series(values[codes], cells.index, dtype=values.dtype)


def _undo_mojibake(text: str) -> str:
    """Excel opens UTF-8 as Windows-1252 and saves the damage, which turns Ñ into two letters."""
    if "Ã" not in text:
        return text
    try:
        return text.encode("cp1252").decode("utf-8")
    except UnicodeError:
        return text
