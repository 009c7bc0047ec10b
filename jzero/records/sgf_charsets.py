"""SGF's bytes as text. Each game of a collection is in the character set that its `CA` names."""

import codecs
import itertools
import re

from jzero.errors import JzeroError, quote
from jzero.formats import files

_CHARSET = re.compile(rb"(?<![A-Z])CA\s*+\[\s*+([\w.: -]{1,40})\]", re.IGNORECASE)
# A game starts at the last opening bracket before a property that only a root may have.
_LANDMARK = re.compile(
    rb"(\(\s*+;?\s*+)(?=[A-Z]++\s*+\[)|(?<![A-Z])(?:CA|FF|GM|SZ)\s*+\[[\w.: -]{0,40}\]", re.I
)
_SWALLOWED_BRACKET = re.compile(rb"[\x81-\xfe]\\\]\s*+(?:[;)]|[A-Z]{1,2}\[)")
# Windows programs give the name of a standard, and write their own superset of it.
_SUPERSETS = {
    "big5": "cp950",
    "euc_kr": "cp949",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "shift_jis": "cp932",
}
_SYNTAX = b"(;B[aa]C[+\\n.])"


def decode(data: bytes, source: str) -> str:
    """A byte-order mark overrules `CA`, since an editor has saved the file again."""
    if data.startswith(codecs.BOM_UTF8) or not _CHARSET.search(data):
        return _undeclared(data, source)
    starts, bracket = [], None
    for found in _LANDMARK.finditer(data):
        if found[1]:
            bracket = found.start()
        elif bracket is not None:
            starts.append(bracket)
            bracket = None
    cuts = itertools.pairwise([0, *starts[1:], len(data)])
    return "".join(_decode_game(data[start:end], source) for start, end in cuts)


def _decode_game(data: bytes, source: str) -> str:
    if named := _CHARSET.search(data):
        name = named[1].decode().strip()
        if codec := _codec(name):
            return files.plain(data.decode(codec, "replace"))
        if not data.isascii():
            raise JzeroError(
                f"{source}: CA is {quote(name)}, which is not a character set that the file can "
                "be in; correct it, as in CA[UTF-8]"
            )
    return _undeclared(data, source)


def _undeclared(data: bytes, source: str) -> str:
    """In some sets a character can end in a backslash's byte, which would hide the next move."""
    if _SWALLOWED_BRACKET.search(data) and "\ufffd" in data.decode(errors="replace"):
        raise JzeroError(
            f"{source}: a name or comment seems to be in a Japanese or Chinese character set; "
            "say which in the first node, as in CA[Shift_JIS] or CA[GBK]"
        )
    return files.decode(data, source)


def _codec(name: str) -> str | None:
    """Python's name for a character set, if it leaves SGF's own characters as they are."""
    try:
        codec = codecs.lookup(name).name
        fits = _SYNTAX.decode(codec, "replace") == _SYNTAX.decode()
    except (LookupError, ValueError):
        return None
    return _SUPERSETS.get(codec, codec) if fits else None
