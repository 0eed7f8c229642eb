"""Tell when two files, or two cells, spell one place's label differently."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable


def likeness(label: str) -> str:
    """In a label as short as A or a1, the case may be all that there is to it."""
    label = " ".join(unicodedata.normalize("NFKC", label).split())
    if label.isdecimal():
        # A spreadsheet makes 007 into 7.
        return label.lstrip("0")
    return label if len(label) < 3 else re.sub(r"[ _-]+", " ", label.casefold().removesuffix("."))


def respelt(labels: Iterable[str], names: Collection[str]) -> dict[str, str]:
    """For each label that is none of the names, the only name that it is like."""
    if not (others := set(labels).difference(names)):
        return {}
    like = {name: likeness(name) for name in names}
    uses = Counter(like.values())
    only = {key: name for name, key in like.items() if uses[key] == 1}
    return {label: only[key] for label in sorted(others) if (key := likeness(label)) in only}
