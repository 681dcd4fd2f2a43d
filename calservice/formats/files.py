"""Reading a user's file, within a stated size, and decoding its text."""

import codecs
import re
from pathlib import Path

from calservice.errors import Refusal

LARGEST_FILE = 20 * 2**20
LARGEST_PDF = 100 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ASK = "Save it as UTF-8, or name its encoding, as in --encoding cp1252."


def read_file(path: Path, largest: int = LARGEST_FILE) -> bytes:
    if not path.is_file():
        raise Refusal("there is no such file. Check the name and the folder.", str(path))
    with path.open("rb") as file:
        content = file.read(largest + 1)
    if len(content) > largest:
        raise Refusal(f"the file is larger than the limit of {largest // 2**20} MB.", str(path))
    return content


def decode(content: bytes, encoding: str | None = None) -> str:
    """Text in any Unicode encoding, or in a Windows code page where the choice of page makes no difference."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    encoding = encoding or _unmarked_utf16(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise Refusal(f"'{encoding}' is not an encoding. Use a name like utf-8 or cp1252.") from None
    except UnicodeError:
        if encoding:
            raise Refusal(f"the file is not in {encoding}. {_ASK}") from None
        text = _code_page(content)
    if "\0" in text:
        raise Refusal("this is not a text file. Save it as CSV or xlsx.")
    return text.removesuffix("\x1a")


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:400]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if high_bytes.count(0) > len(head) / 4:
            return name
    return None


def _code_page(content: bytes) -> str:
    pages = [bytes(range(256)).decode(page, "replace") for page in ("cp1252", "cp1250")]
    differing = bytes(code for code in range(256) if pages[0][code] != pages[1][code])
    # Three letters in a row above ASCII mean Cyrillic, Greek or an Asian page. The rest are DOS and Mac.
    unlikely = rb"[\xc0-\xff]{3}|[\x81\x8d\x8f\x90\x9d\xa1]|[a-z][\x82\x84\x8a\x8e\x9f][a-z]"
    if doubt := re.search(b"[%b]|%b" % (differing, unlikely), content):
        before = content[: doubt.start()]
        number = 1 + before.count(b"\n") + before.count(b"\r") - before.count(b"\r\n")
        raise Refusal(f"its letters depend on a code page that the file does not name. {_ASK}", f"row {number}")
    return content.decode("cp1252")
