"""Names, choices and free text as people write them."""

import re
import unicodedata
from collections.abc import Sequence

from calservice.errors import Refusal, listed

_YES = {"yes", "y", "true", "1", "x", "done", "ok"}
_NO = {"no", "n", "false", "0"}
_CODE = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,39}")
_DIRECTION_OVERRIDES = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufffe\uffff")
LONGEST_TEXT = 2000


def key_of(name: str) -> str:
    """A label without its case, spacing and punctuation: "Sliding load:" is "sliding_load"."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold()))


def clean_text(text: str, longest: int = LONGEST_TEXT) -> str:
    """Free text, trimmed and composed. Line breaks stay; what could steer a terminal or a page is refused."""
    lines = (" ".join(line.split()) for line in unicodedata.normalize("NFC", text).splitlines())
    cleaned = "\n".join(line for line in lines if line)
    for letter in cleaned.replace("\n", ""):
        if unicodedata.category(letter) in ("Cc", "Cs") or letter in _DIRECTION_OVERRIDES:
            raise Refusal(f"the text holds the control character U+{ord(letter):04X}. Type it again without.")
    if len(cleaned) > longest:
        raise Refusal(f"the text has {len(cleaned)} characters. Shorten it to {longest}.")
    return cleaned


def required_text(text: str, what: str, longest: int = LONGEST_TEXT) -> str:
    cleaned = clean_text(text, longest)
    if not cleaned:
        raise Refusal(f"{what} may not be empty. Give one.")
    return cleaned


def parse_code(text: str, what: str) -> str:
    """A short name by which something is called in commands and on sheets."""
    if not _CODE.fullmatch(text.strip()):
        raise Refusal(f"'{text}' will not do as {what}. Use up to 40 letters, digits, '.', '_' and '-'.")
    return text.strip()


def parse_choice(text: str, choices: Sequence[str]) -> str:
    for choice in choices:
        if key_of(choice) == key_of(text):
            return choice
    raise Refusal(f"'{text.strip()}' is not a choice here. Use {listed(choices)}.")


def parse_yes_no(text: str) -> bool:
    word = text.strip().casefold()
    if word not in _YES | _NO:
        raise Refusal(f"'{text.strip()}' is neither yes nor no. Write one of those.")
    return word in _YES
