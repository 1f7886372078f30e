"""From bytes to text, in whatever encoding they were saved."""

import codecs
import re
import warnings

from hsigraph.errors import DataWarning

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The bytes of an everyday letter in each: lower case, kana, Hangul, or the commonest ideographs.
_CODE_PAGES = {
    "cp1251": rb"[\xe0-\xff\xb8\xb3\xbf\xba]|(?<![\x80-\xff])[\xc0-\xdf]",
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x98][\x40-\xfc]",
    "big5": rb"[\xa4-\xc6][\x40-\xfe]",
}
_FOREIGN_WORD = re.compile(rb"[\x80-\xff][\x40-\xff]*")


def decode(raw: bytes, source: object = None) -> str:
    """By its byte-order mark; else UTF-16 if half the bytes are zero, UTF-8 if valid, or else a code page.

    No file says which code page, so if ``source`` names the file, a warning shows the guess.
    """
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if not marked and raw.count(0) > len(raw) / 4:
        marked = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(marked, "replace") if marked else raw.decode("utf-8")
    except UnicodeDecodeError:
        encoding = _guessed_encoding(raw)
        text = raw.decode(encoding, "replace")
        words = list(
            dict.fromkeys(re.findall(r"\w{0,20}[^\0-\x7f\xa0\xb0\xb5]\w*", text[: 10**6]))
        )  # not degrees or micro
        if source and words:
            message = f"{source} is not UTF-8, and was read as {encoding}: {', '.join(words[:4])}."
            warnings.warn(f"{message} If that is garbled, save it as UTF-8.", DataWarning, stacklevel=2)
    return re.sub(r"[\ufeff\0\x1a]|\x1b\[[\d;]*m", "", re.sub(r"\r+\n?", "\n", text))


def _guessed_encoding(raw: bytes) -> str:
    lenient = raw.decode("utf-8", "replace")  # UTF-8 with a stray byte still shows its accents
    if sum(ord(letter) > 127 for letter in lenient) > 2 * lenient.count("\ufffd"):
        return "utf-8"
    # Western text has its accents one or two at a time, among plain letters.
    western = re.sub(rb"[\x91-\x97]", b"", raw) if not re.search(rb"[\x81-\x90]", raw) else raw
    if not re.search(
        rb"[\x80-\xff]{3}|[\x81-\x8d][\x40-\xff]|(?<![A-Za-z])[\xb0-\xff]{2}(?![A-Za-z])", western
    ):
        return "cp1252"
    words = b" ".join(list(dict.fromkeys(_FOREIGN_WORD.findall(raw)))[:500])
    return max(_CODE_PAGES, key=lambda encoding: _plausibility(words, encoding))


def _plausibility(words: bytes, encoding: str) -> tuple[float, float]:
    """The share of everyday letters. A few names are too short for charset-normalizer, so it only breaks ties."""
    from charset_normalizer.md import mess_ratio

    try:
        text = words.decode(encoding)
    except UnicodeDecodeError:
        return -1, 0
    unusual = sum(byte > 127 for byte in re.sub(_CODE_PAGES[encoding], b"", words))
    return 1 - unusual / len(words), -mess_ratio(text)
