"""Read a file's bytes, and decode them from any common encoding."""

import codecs
import os
import re
import sys
import unicodedata
from pathlib import Path

from relmodels.core.errors import InputError
from relmodels.core.limits import MOST_FILE_BYTES
from relmodels.core.text_table import fold
from relmodels.reading.vocabulary import HEADERS

# UTF-32 comes first because its little-endian mark begins like UTF-16's.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = ("cp1252", "gb18030", "cp950", "cp932", "cp949", "cp1251", "cp1250", "cp850", "mac_roman")
SAMPLE_BYTES = 200_000


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    return as_utf8(read_bytes(path), label_of(path), encoding).decode()


def label_of(path: str | os.PathLike[str]) -> str:
    return "standard input" if path == "-" else os.fspath(path)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    label = label_of(path)
    too_large = InputError(f"{label} is larger than {MOST_FILE_BYTES / 1024**3:g} GiB. Export fewer columns or rows.")
    try:
        if path == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("Nothing is piped to standard input. Name a file, or pipe one in.")
            content = sys.stdin.buffer.read(MOST_FILE_BYTES + 1)
        else:
            file = Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on a name like ~$book.xlsx)
            if file.stat().st_size > MOST_FILE_BYTES:
                raise too_large
            with file.open("rb") as stream:
                content = stream.read(-1 if file.is_file() else MOST_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{label} does not exist. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{label} is a folder. Name a file in it.") from None
    except OSError as error:
        raise InputError(f"{label} can't be read: {error.strerror}. Check the path and its permissions.") from None
    if len(content) > MOST_FILE_BYTES:
        raise too_large
    return content


def as_utf8(content: bytes, label: str, encoding: str | None = None) -> bytes:
    """Convert text to UTF-8 with no byte-order mark. A large file takes least memory in that form."""
    encoding = next((name for mark, name in MARKS if content.startswith(mark)), encoding) or _unmarked_utf16(content)
    if encoding:
        try:
            content = content.decode(encoding).encode()
        except UnicodeError:
            raise InputError(f"{label} is not valid {encoding} text. Check --encoding, or save it as UTF-8.") from None
    # Files that were joined end to end have a mark at each seam; DOS tools end a file with Ctrl-Z.
    content = content.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n").rstrip(b"\0\x1a")
    if fenced := re.fullmatch(rb"\s*```\w*\r?(\n.*)```\s*", content, re.DOTALL):  # pasted from a chat or a wiki
        content = fenced[1]
    if content[:SAMPLE_BYTES].count(b"\0") > 2 or len(re.findall(rb"[\x00-\x08\x0e-\x1a]", content[:1000])) > 10:
        raise InputError(f"{label} is not text, a workbook or Parquet. Save it as CSV.")
    if content.isascii():
        return content
    try:
        content.decode()
    except UnicodeDecodeError:
        return _from_legacy(content).encode()
    return content


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) < max(1, len(content[:2000]) / 8) or min(even, odd) > max(even, odd) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _from_legacy(content: bytes) -> str:
    sample = b"\n".join([line for line in content.splitlines() if not line.isascii()][:2000])
    as_unicode = sample.decode(errors="replace")
    stray = as_unicode.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", as_unicode)) - stray >= 2 * stray:
        # UTF-8 with a few bytes pasted in from elsewhere.
        escaped = content.decode(errors="surrogateescape")
        return re.sub("[\udc80-\udcff]", lambda m: bytes([ord(m[0]) - 0xDC00]).decode("cp1252", "replace"), escaped)
    return content.decode(_code_page(sample), errors="replace")


def _code_page(sample: bytes) -> str:
    """Guess the legacy encoding. Known headers decide, or else the decoding that looks most like ordinary text."""
    readings = {}
    for page in CODE_PAGES:
        try:
            readings[page] = sample.decode(page)
        except UnicodeDecodeError:
            continue
    known = {page: _known_headers(text[:5000]) for page, text in readings.items()}
    if max(known.values()):
        return max(known, key=known.__getitem__)
    if "cp1252" in readings and _looks_western(readings["cp1252"]):
        return "cp1252"
    # The first level of GB 2312 holds the characters of everyday Chinese.
    pairs = re.findall(rb"[\x81-\xfe].", sample)
    if "gb18030" in readings and sum(pair[0] <= 0xD7 and min(pair) >= 0xA1 for pair in pairs) >= 0.9 * len(pairs):
        # Korean syllables take the same bytes, but only the lower half of them.
        korean = "cp949" in readings and len(pairs) >= 12 and max(pair[0] for pair in pairs) <= 0xC8
        return "cp949" if korean else "gb18030"
    from charset_normalizer import from_bytes

    best = from_bytes(sample[:SAMPLE_BYTES], cp_isolation=list(readings)).best()
    return best.encoding if best else "cp1252"


def _known_headers(text: str) -> int:
    return sum(not cell.isascii() and fold(cell) in HEADERS for cell in set(re.split(r"[,;\t|\n]", text)))


def _looks_western(text: str) -> bool:
    """Whether text decoded as cp1252 looks Western, with an accent here and there.

    Other scripts decode to long runs of accented letters and symbols.
    """
    runs = re.findall(r"[^\x00-\x7f]+", text)
    odd = sum(len(run) > 2 or (len(run) == 2 and not all(map(_is_letter, run))) for run in runs)
    return odd <= len(runs) / 10


def _is_letter(character: str) -> bool:
    return unicodedata.category(character) in ("Ll", "Lu", "Zs")
