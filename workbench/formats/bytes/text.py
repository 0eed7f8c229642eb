"""From bytes to text. The one place that knows about encodings and line endings."""

import re

import charset_normalizer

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
    rb"(?s)# Created by Octave(.*?\n# name:){2}": "several variables as text; save them with -v7",
    rb"(?s)(\xef\xbb\xbf)?\s*<[?!\w].*?(</|/>)": "XML or HTML; export it as CSV or GeoJSON",
}
# With more to choose from, a table's few accented letters would be taken for another script.
_ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "gb2312"]


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path), None, Tell(path))


def decode(data: bytes, encoding: str | None, tell: Tell) -> str:
    """Text with "\\n" for every kind of line ending."""
    for mark, kind in _NOT_READ.items():
        if re.match(mark, data):
            raise InputError(f"is {kind}")
    encoding = encoding or _encoding_of(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"the encoding {encoding!r} is unknown") from None
    except UnicodeError as error:
        raise InputError(f"is truncated, or is not {encoding} text: {error}") from None
    if "\0" in text:
        raise InputError("holds a zero byte, so is no text, xlsx workbook, MATLAB or NumPy file")
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if not text.strip():
        raise InputError("is empty")
    if encoding not in ("ascii", "utf_8"):
        tell(f"decoded as {encoding}; if its names look wrong, give --encoding")
    return re.sub("\r+\n|\r", "\n", text) if "\r" in text else text


def _encoding_of(data: bytes) -> str:
    """Other text is seldom valid UTF-8 by chance, so that goes before the detector's best."""
    # A table is untidy by the standards of prose, hence the threshold.
    matches = charset_normalizer.from_bytes(data, cp_isolation=_ENCODINGS, threshold=1)
    if not matches:
        raise InputError("is no text in a usual encoding; if it is in another, give --encoding")
    return min(matches, key=lambda match: match.encoding not in ("ascii", "utf_8")).encoding
