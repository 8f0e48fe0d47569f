"""Millions of numbers are written in a few forms, so patterns are matched against the forms alone."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from downturn.base.arrays import Floats
from downturn.data.reading.grid import as_numpy, matches

_EXACT_DIGITS = 15


class Forms:
    """`-1.034,5 p` has the form `-1.011,1 p`: each digit becomes 1, except a 0 that opens a run of digits."""

    def __init__(self, texts: pa.Array) -> None:
        characters, offsets = _buffers(texts)
        is_digit = characters - np.uint8(ord("0")) < 10
        continues = np.append(False, is_digit)
        continues[offsets] = False
        kept = ~is_digit | ((characters == ord("0")) & ~continues[:-1])
        forms = _texts(np.where(kept, characters, np.uint8(ord("1"))), offsets).dictionary_encode()
        codes, digits = as_numpy(forms.indices), pc.replace_substring_regex(forms.dictionary, r"\D", "")
        counts = as_numpy(pc.binary_length(digits))
        # Up to 15 digits, dividing by a power of ten rounds exactly as parsing does. Other texts stand for themselves.
        scalable = (counts <= _EXACT_DIGITS) & ~matches(forms.dictionary, r"(?s).*[\d.,][eE][-+−–‒‐‑]?\d.*")
        self._verbatim = np.flatnonzero(~scalable[codes])
        self._form_digits = _as_floats(digits)
        self._digits = _as_floats(_texts(characters[is_digit], np.append(0, np.cumsum(counts[codes]))))
        self.texts = pa.concat_arrays([forms.dictionary, texts.take(self._verbatim)])
        self.codes = codes.copy()
        """Where each original text's form is among `texts`."""
        self.codes[self._verbatim] = len(digits) + np.arange(len(self._verbatim))

    def values(self, of_forms: Floats) -> Floats:
        """The value of each original text, given that of each form."""
        count = len(self._form_digits)
        with np.errstate(all="ignore"):
            powers = np.round(np.log10(self._form_digits / np.abs(of_forms[:count])))
            divisors = np.copysign(np.where(of_forms[:count] == 0, 1, np.round(10.0**powers)), of_forms[:count])
            values = self._digits / divisors[np.minimum(self.codes, count - 1)]
        values[self._verbatim] = of_forms[count:]
        return values


def _buffers(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    if not len(texts):
        return np.zeros(0, dtype=np.uint8), np.zeros(1, dtype=np.int64)
    _, bounds, data = texts.buffers()
    offsets = np.frombuffer(bounds, np.int64, len(texts) + 1, texts.offset * 8)
    return np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]], offsets - offsets[0]


def _texts(characters: np.ndarray, offsets: np.ndarray) -> pa.Array:
    return pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(characters))


def _as_floats(digits: pa.Array) -> Floats:
    some = as_numpy(pc.binary_length(digits)) > 0
    values = np.full(len(digits), np.nan)
    values[some] = as_numpy((digits if some.all() else digits.filter(some)).cast(pa.float64()))
    return values
