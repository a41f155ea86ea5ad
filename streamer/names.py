"""What may be in a person's name."""

import unicodedata

JOINERS = "\u200c\u200d"  # Persian, Indian scripts and emoji need them.


def is_plain(name: str) -> bool:
    """Whether it is free of control characters."""
    return all(each.isprintable() or each in JOINERS or unicodedata.category(each) == "Zs" for each in name)
