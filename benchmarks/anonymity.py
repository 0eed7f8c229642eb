"""A study's folder goes to blind review, so it keeps only the last name of an absolute path."""

import os
import re
from collections import Counter
from collections.abc import Collection
from typing import Any

# Where a path begins: /, C:\ or \\ that follows no word, or / after a colon but not in a URL.
_ROOT = re.compile(r"(?<![\w.:/\\~*)\]}])(?:/(?!/)|[A-Za-z]:[/\\]+|\\\\+)|(?<=[^\s:]:)/(?!/)")
_SEPARATOR = re.compile(r"""[/\\]+(?=[^\s'"/\\])""")
_PLAIN_FOLDERS = re.compile(r"""(?:[^\s/\\'"<>,;:]+[/\\]+)*""")
_LONGEST_PATH = 4096


def without_paths(value: Any) -> Any:
    """Of text, or of any JSON."""
    if isinstance(value, dict):
        return {without_paths(key): without_paths(each) for key, each in value.items()}
    if isinstance(value, list):
        return [without_paths(each) for each in value]
    return _shortened(value, 0) if isinstance(value, str) else value


def short_names(names: Collection[str], folders_kept: int = 0) -> dict[str, str]:
    """Each without its paths, but for the folders that it takes to tell them apart."""
    short = {name: _shortened(name, folders_kept) for name in names}
    uses = Counter(short.values())
    alike = [name for name in short if uses[short[name]] > 1]
    return short | short_names(alike, folders_kept + 1) if alike else short


def _shortened(text: str, folders_kept: int) -> str:
    pieces = []
    while root := _ROOT.search(text):
        before, path = text[: root.start()], text[root.start() : root.start() + _LONGEST_PATH]
        cuts = _folder_ends(path, len(root[0]))
        # A slash with no folder after it, as in "demand / m", is no path.
        start = cuts[-1 - folders_kept] if len(cuts) > 1 + folders_kept else 0
        pieces += [before, path[start : cuts[-1]]]
        text = text[root.start() + cuts[-1] :]
    return "".join([*pieces, text])


def _folder_ends(path: str, root: int) -> list[int]:
    """A folder's name may hold spaces and quotes only if there is such a folder."""
    ends = [separator.end() for separator in _SEPARATOR.finditer(path)]
    real = max((end for end in ends if os.path.isdir(path[:end])), default=root)
    last = next(_PLAIN_FOLDERS.finditer(path, real)).end()
    return [root, *(end for end in ends if root < end <= last)]
