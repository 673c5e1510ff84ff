"""Names that look alike must be one name, or a junction would silently split in two."""

import unicodedata

#: Unicode's spaces and line separators, and its characters that take no room at all.
SPACES = "\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
WIDTHLESS = "\u180e\u200b\u2060\ufeff"

_LOOK_ALIKES = str.maketrans(SPACES, " " * len(SPACES), WIDTHLESS)


def plain_name(text: str) -> str:
    """With ordinary spaces, none at the ends, and one encoding for each accent."""
    return unicodedata.normalize("NFC", text.translate(_LOOK_ALIKES)).strip()
