"""Text in any encoding, as UTF-8."""

import codecs
import re

from downturn.errors import StudyError, WarningKind, warn
from downturn.study.files import RawFile

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"
_CODE_PAGES = [_WESTERN, "cp1250", "cp1254", "cp1257", "cp1251", "cp1253", "iso8859_2", "cp850", "mac_roman"]
# The accented letters of each language. A header's few words are too short for a statistical guess.
_ALPHABETS = {
    _WESTERN: ("äöüßé", "àâæçèéêëîïôœùûü", "áéíñóúüºª", "àáâãçéêíóôõúºª", "àèéìòù", "åäöæøéü", "àçèéíïòóúü"),
    "cp1250": ("áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("âçğıİîöşûü",),
    "cp1257": ("āčēģīķļņšūž", "ąčęėįšųūž", "äõöüšž"),
}
_PATCHED = f"utf-8 with some {_WESTERN}"
_PROBE_BYTES = 4096


def as_utf8(content: bytes, options: RawFile) -> tuple[bytes, str]:
    """The text without a byte-order mark, and the encoding it was in."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or options.encoding or _unmarked(content, options.path)
    if encoding == "utf-8" and content.isascii():
        return content, encoding
    if encoding == _PATCHED:
        strays = {0xDC00 + byte: bytes([byte]).decode(_WESTERN, errors="replace") for byte in range(0x80, 0x100)}
        return content.decode(errors="surrogateescape").translate(strays).encode(), encoding
    try:
        return content.decode(encoding).lstrip("\ufeff").encode(), encoding
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        remedy = "Save the file again." if marked else "Name its code page with `encoding`, such as cp1250."
        raise StudyError(f"{options.path}, row {line}: the text is not {encoding}. {remedy}") from None


def _unmarked(content: bytes, path: str) -> str:
    start = content[:_PROBE_BYTES]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\x00-\x08]", start)) > len(start) / 50 + 2:
        raise StudyError(f"{path} is not a table that Downturn reads. Save it as CSV, xlsx or Parquet.")
    try:
        if not content.isascii():
            content.decode()
    except UnicodeDecodeError:
        salvaged = content.decode(errors="ignore").encode()
        strays, sound = len(content) - len(salvaged), len(salvaged) - len(salvaged.decode("ascii", errors="ignore"))
        return _PATCHED if sound > 2 * strays else _code_page(content, path)
    return "utf-8"


def _code_page(content: bytes, path: str) -> str:
    """Code pages agree on digits and signs, so a wrong guess can garble a name but never a number."""
    lines = (line for line in content.splitlines() if not line.isascii())
    phrases = dict.fromkeys(part for line in lines for part in re.split(rb'[\d,;\t"|]+', line) if not part.isascii())
    words = b" ".join(phrases)[: 16 * _PROBE_BYTES]
    encoding = next((page for page in _ALPHABETS if _spells_one_language(words, page)), None) or _likeliest(words)
    if encoding != _WESTERN:
        warn(
            WarningKind.DATA,
            f"{path} is not Unicode and was read as {encoding}. If its names look wrong, set `encoding`.",
        )
    return encoding


def _spells_one_language(words: bytes, page: str) -> bool:
    text = words.decode(page, errors="replace")
    accented = "".join(re.findall(r"[^\x00-\x7f€£§©®°±·…‰«»‘’‚“”„–—\xa0\xad]", re.sub(r"[¹²³]+(?!\w)", "", text)))
    return any(set(accented) <= set(alphabet + alphabet.upper()) for alphabet in _ALPHABETS[page])


def _likeliest(words: bytes) -> str:
    from charset_normalizer import from_bytes

    guesses = list(from_bytes(words, cp_isolation=_CODE_PAGES, threshold=1.0, enable_fallback=False))
    close = [guess for guess in guesses if guess.chaos <= guesses[0].chaos + 0.05]
    if not guesses or any(_WESTERN in guess.could_be_from_charset for guess in close):
        return _WESTERN
    return min(guesses[0].could_be_from_charset, key=lambda name: [*_CODE_PAGES, name].index(name))
