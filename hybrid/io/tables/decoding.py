"""From bytes to text. A legacy code page is stated, shown by the other files, or guessed aloud."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import filterfalse

from hybrid.model.base.errors import InputError

CODE_PAGES = ("cp1252", "cp1251", "cp1250", "cp1253", "cp932", "gbk", "cp949", "cp950")
_RARER_PAGES = ("cp1254", "cp1255", "cp1256", "cp1257", "cp850", "cp866", "mac_roman")
_FOREIGN_WORD = re.compile(r"[^\x00-\x7f]+")
_SAMPLE = 200_000  # bytes of foreign text that a guess looks at


class Decoder:
    """Decodes the files of one scenario, so that the same word comes out the same in each."""

    def __init__(self) -> None:
        self._words: set[str] = set()

    def learn(self, texts: Iterable[str]) -> None:
        """Note words that are known to be spelled right."""
        for text in filterfalse(str.isascii, texts):
            self._words.update(_FOREIGN_WORD.findall(text))

    def decode(self, raw: bytes, stated: str | None) -> tuple[str, str | None]:
        """The text, and the code page if it had to be guessed."""
        text, guess = unicode_text(raw), None
        if text is None:
            encoding = stated or self._evident(raw) or (guess := guess_code_page(raw))
            text = _decode(raw, encoding)
        if "\0" in text:
            raise InputError("it is not a text file")
        self.learn([text])
        return text, guess

    def _evident(self, raw: bytes) -> str | None:
        sample, matches = _foreign_lines(raw), {}
        for page in CODE_PAGES + _RARER_PAGES:
            with suppress(UnicodeError):
                words = set(_FOREIGN_WORD.findall(sample.decode(page)))
                matches[page] = len(words & self._words) / max(len(words), 1)
        best = max(matches, key=matches.__getitem__)
        return best if matches[best] > 0.5 else None


def unicode_form(head: bytes) -> str | None:
    """The form of Unicode that the start of a file shows, by a mark or by its zeros."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head.startswith(codecs.BOM_UTF8):
        return "utf-8"
    even, odd = head[0:2000:2].count(0), head[1:2000:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + min(len(head), 2000) // 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def unicode_text(raw: bytes) -> str | None:
    """The text, if the bytes show themselves to be Unicode."""
    if form := unicode_form(raw):
        return _decode(raw, form)
    try:
        return raw.decode("utf-8")
    except UnicodeError:
        return None


def _decode(raw: bytes, encoding: str) -> str:
    try:
        return raw.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        row = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"row {row} is not {encoding} text; save the file as UTF-8, or set forest.encoding"
        ) from None


def _foreign_lines(raw: bytes) -> bytes:
    lines, size = [], 0
    for found in re.finditer(rb"[^\r\n]+", raw):
        if not found[0].isascii():
            lines.append(found[0])
            size += len(found[0])
            if size > _SAMPLE:
                break
    return b"\n".join(lines)


def guess_code_page(raw: bytes) -> str:
    """Western text has its accents one or two at a time; other scripts come in runs."""
    sample = _foreign_lines(raw)
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    western = sum(runs) < 1.5 * len(runs)
    if western and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    found = from_bytes(sample, cp_isolation=list(CODE_PAGES), threshold=0.5).best()
    return found.encoding if found else "latin-1"
