"""From bytes to text. The one place that knows about encodings and line endings."""

import codecs
import re

from ceem_mc.formats.bytes.limits import read_bytes
from ceem_mc.formats.remarks import Tell
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.files import PathLike

_NOT_READ = {
    rb"\x80[\x02-\x05]": "a Python pickle, which is never opened, as it can run code",
    rb"\x1f\x8b": "compressed with gzip; unpack it first",
    rb"\x89HDF": "an HDF5 file; save the table as CSV",
    rb"PAR1\x15": "a Parquet file; save the table as CSV, or pass `read` its DataFrame",
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file; save it as plain xlsx or CSV",
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["gb18030", "cp1251", "cp932", "cp949", "big5", "cp1250", "cp1253", "cp1252"]


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path), None, Tell(path))


def decode(data: bytes, encoding: str | None, tell: Tell) -> str:
    """Text with "\\n" for every kind of line ending."""
    for mark, kind in _NOT_READ.items():
        if re.match(mark, data):
            raise InputError(f"is {kind}")
    encoding = encoding or _evident_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _decode_unmarked(data, tell)
    except LookupError:
        raise InputError(f"the encoding {encoding!r} is unknown") from None
    except UnicodeError as error:
        raise InputError(f"is truncated, or is not {encoding} text: {error}") from None
    if "\0" in text:
        raise InputError("is not a text file, an xlsx workbook, or a MATLAB or NumPy array")
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if not text.strip():
        raise InputError("is empty")
    return re.sub("\r+\n|\r", "\n", text) if "\r" in text else text


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Mostly ASCII text in UTF-16 has a zero in every other byte.
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > max(len(data[:2000]) / 4, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_unmarked(data: bytes, tell: Tell) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        if b"\0" in data:
            return "\0"
        # Text in a code page is seldom valid UTF-8 by chance.
        beyond_ascii = re.findall(r"[^\x00-\x7f]", data.decode("utf-8", "replace"))
        if beyond_ascii.count("\ufffd") <= len(beyond_ascii) / 3:
            row = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"row {row} has a byte that is not UTF-8, though other text is; mend it, or "
                "give --encoding"
            ) from None
    encoding = _likely_code_page(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        raise InputError("is not UTF-8, and its code page is unclear; give --encoding") from None
    sample = re.search(r"\w{0,12}[^\x00-\x7f]+\w{0,12}", text)
    tell(
        f"not UTF-8; assumed {encoding}, which gives {sample[0] if sample else ''!r:.40}. "
        "If that is wrong, give --encoding"
    )
    return text


def _likely_code_page(data: bytes) -> str:
    # Western text has accented letters one or two at a time, too few for a detector to judge.
    foreign = re.findall(rb"[^\r\n,;\t]*[\x80-\xff]{3}[^\r\n,;\t]*", data[: 2**16])
    if not foreign:
        return "cp1252"
    import charset_normalizer

    guess = charset_normalizer.from_bytes(b" ".join(foreign), cp_isolation=_CODE_PAGES).best()
    if guess is None:
        return "cp1252"
    # Short Chinese text is valid Korean too, and is far more common in this field's files.
    is_chinese = "\ufffd" not in data.decode("gb2312", "replace")
    return "gb18030" if is_chinese and guess.encoding in ("cp949", "big5") else guess.encoding
