"""A table of the benchmark in a few words, for the manual."""

import re

from benchmarks.tables import Table, verdict

BREAK = " <br>"
"""A new line within a cell of a Markdown table."""

# How to word one row, by the table's columns.
_WORDINGS = {
    "machine": "{processor}, {cores} cores, {memory}; {software}",
    "threads": "{job}: {speed-up}, separate jobs {separate jobs}",
    "startup": "{what}: {time}",
    "geometry": "{geometry}: {time to load}, {peak memory}",
    "growth": "{ten times the}, {method}: {time}, {memory}",
    "million": "{job}: {time}, {peak memory}",
    "events": "{time for each firing}: {`auto`} under `auto`, {`nsm`} under `nsm`",
    "cluster": "{ratio} the time of two threads",
}
# The column whose range stands for a whole table, and how to word that.
_RANGES = {
    "sparse": ("ratio", "`auto` takes {} the time of `nsm`"),
    "drift": ("speed-up", "`auto` is {} as fast as `nsm`"),
    "counts": ("1e12 / 1e6", "a million times the molecules: {}"),
    "memory": ("ratio", "ten times the runs take {} the memory"),
}
_ERRORS = ("worst mean", "worst sd")
_CAUGHT = "a typical mean / sd would fail at"
_NUMBER = re.compile(r"[-+]?\d[\d.]*")
_CHANCE = 3  # standard errors, about the allowance that a case has for sampling


def summary(table: Table) -> str:
    """Return the table's main figures, and name each row that misses its target."""
    rows = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
    if table.key in _WORDINGS:
        return BREAK.join(_WORDINGS[table.key].format_map(row) + _miss(row) for row in rows)
    missed = [row for row in rows if verdict(False) in row.values()]
    if table.key in _RANGES:
        column, wording = _RANGES[table.key]
        cells = sorted((row[column] for row in rows), key=lambda cell: _numbers(cell)[0])
        parts = [wording.format(" to ".join(dict.fromkeys([cells[0], cells[-1]])))]
    else:
        parts = [f"{len(rows) - len(missed)} of {len(rows)} pass"]
        if _CAUGHT in table.columns:  # its worst errors are those of species that are hardly ever there
            parts.append(_caught(rows))
        else:
            parts += [_worst(rows, column) for column in _ERRORS if any(row.get(column) for row in rows)]
    return BREAK.join([*parts, *(_name(row) + _miss(row) for row in missed)])


def _worst(rows: list[dict[str, str]], column: str) -> str:
    """The error that sampling explains least."""

    def beyond_chance(row: dict[str, str]) -> float:
        error, *standard_error = _numbers(row[column])
        return abs(error) - _CHANCE * sum(standard_error)

    row = max((row for row in rows if row[column]), key=beyond_chance)
    return f"{column} {row[column]} ({_name(row)})"


def _caught(rows: list[dict[str, str]]) -> str:
    """The errors that the comparisons would have caught, which says how much their passing means."""
    means, sds = ([n for row in rows for n in _numbers(row[_CAUGHT].split("/")[side])] for side in (0, 1))
    ranges = (f"{min(each):.0f}% to {max(each):.0f}%" if each else "none" for each in (means, sds))
    return "a typical mean would fail at {}, and an sd at {}".format(*ranges)


def _miss(row: dict[str, str]) -> str:
    if verdict(False) not in row.values():
        return ""
    target = row.get("target") or row.get("limit")
    return f" (**misses** {target})" if target else " **misses**"


def _name(row: dict[str, str]) -> str:
    return next(iter(row.values()))


def _numbers(cell: str) -> list[float]:
    return [float(number) for number in _NUMBER.findall(cell.replace(",", ""))]
