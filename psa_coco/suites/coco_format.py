"""COCO's data files: reading the text of `.info` and `.dat`, and joining trials into a folder."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from psa_coco.suites.progress import Progress

DATA_SUFFIXES = ("dat", "tdat", "rdat", "mdat")
OBSERVED_NAME = "solver"  # the observer never sees a user's text; `merge` puts the name in

_FIELD = re.compile(r"(\w+)\s*=\s*(?:'([^']*)'|([^,\s]+))")
_ENTRY = re.compile(r"(\d+):(\d+)\|([-+.\w]+)")


class Entry(NamedTuple):
    instance: int
    evaluations: int
    delta: float  # the final error minus 1e-8


class InfoBlock(NamedTuple):
    """The three lines that an `.info` file has for each function and dimension."""

    fields: dict[str, str]
    data_file: str
    entries: list[Entry]


def read_info(text: str) -> Iterator[InfoBlock]:
    fields: dict[str, str] = {}
    for line in map(str.strip, text.splitlines()):
        if not line or line.startswith("%"):
            continue
        if "funcId" in line:
            fields = {key: quoted or bare for key, quoted, bare in _FIELD.findall(line)}
        else:
            path, _, rest = line.partition(",")
            entries = [Entry(int(i), int(n), float(d)) for i, n, d in _ENTRY.findall(rest)]
            yield InfoBlock(fields, path.strip().replace("\\", "/"), entries)


def split_trials(text: str) -> list[list[str]]:
    """The data lines of each trial in a `.dat` or `.tdat` file."""
    lines = filter(None, map(str.strip, text.splitlines()))
    stretches = itertools.groupby(lines, key=lambda line: line.startswith("%"))
    return [list(stretch) for is_header, stretch in stretches if not is_header]


def read_progress(lines: Iterable[str], total: int) -> Progress:
    """The third column is the best error so far, in the 2009 format and in today's."""
    rows = (line.split(None, 3) for line in lines)
    return Progress.thinned(total, ((int(float(row[0])), float(row[2])) for row in rows))


def merge(name: str, dimensions: Iterable[Sequence[dict[str, str]]]) -> Iterator[tuple[str, str]]:
    """One function's files as (path, text), just as one observer would have written them.

    `dimensions` gives, for each dimension, the files of its trials by suffix.
    """
    blocks = []
    for trials in dimensions:
        first = trials[0]["info"].replace(f"algId = '{OBSERVED_NAME}'", f"algId = '{name}'")
        entries = [files["info"].rsplit(", ", 1)[1] for files in trials[1:]]
        blocks.append(", ".join([first, *entries]))
        fields, data_file, _ = next(read_info(first))
        stem = f"data_f{int(fields['funcId'])}/{data_file.rsplit('/', 1)[1].removesuffix('.dat')}"
        for suffix in DATA_SUFFIXES:
            yield f"{stem}.{suffix}", "".join(files[suffix] for files in trials)
    if blocks:
        yield f"bbobexp_f{int(fields['funcId'])}.info", "\n".join(blocks)
