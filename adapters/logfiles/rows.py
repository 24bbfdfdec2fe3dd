"""Lines cut into cells: at a separator, or at the labels of a serial log."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from twin.errors import InputError

from .cells import kind_of
from .log import Findings, quoted
from .options import SEPARATORS

Row = list[str]

_HEAD_LINES, _HEAD_CHARACTERS, _TRIED_LINES = 1000, 1_000_000, 40
# The time that a serial monitor puts before each line.
_MONITOR_TIME = re.compile(r"(?:\[([-0-9:.T /]{8,30})\]\s+(?![\s,;|])|([-0-9:.T /]{8,30}) ->\s?)")
_LABELLED = re.compile(
    r"""(?<![\w.])([^\W\d][\w.()/°%\[\] -]{0,60}?)"?\s*[:=]\s*"""
    r"""("[^"]*"|(?:[-+]?[0-9.][-+0-9.:TZeE]*(?:,[0-9]+(?![\w.]))?|nan|null|true|false)"""
    r"""(?:\s?[^\s\d,;|:="}]{1,8}(?=\s*(?:[,;|}\t]|$)|\s+[^\s:=]))?)""",
    re.IGNORECASE,
)


def split_lines(lines: Iterator[str], separator: str | None, findings: Findings) -> tuple[Iterator[Row], str]:
    """The rows, empty ones too, and the separator."""
    head: list[str] = []
    size = 0
    for line in lines:
        head.append(line)
        size += len(line)
        if len(head) >= _HEAD_LINES or size >= _HEAD_CHARACTERS:
            break
    if head and re.match(r'\s*(<(\?xml|!doctype|html|table)|\[\s*\{")', "".join(head[:3]), re.IGNORECASE):
        raise InputError("is HTML, XML or JSON. Export it as CSV, or open it in a spreadsheet and save it as xlsx.")
    if head and (declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', head[0], re.IGNORECASE)):
        separator, head[0] = separator or declared[1], "\n"
    lines = chain(head, lines)
    tried = [line for line in head if re.search("[0-9]", line)]
    tried = [line[:2000] for line in tried[:: max(1, len(tried) // _TRIED_LINES)]]
    if _mostly(tried, re.compile(r'"(?:[^"]|"")*[,;\t](?:[^"]|"")*"\s*$')):
        # A spreadsheet that opened the file as one column saves each line as one cell.
        lines, tried = map(_unquoted, lines), list(map(_unquoted, tried))
    has_monitor_time = _mostly(tried, _MONITOR_TIME)
    if has_monitor_time:
        tried = [_monitor_time(line)[1] for line in tried]
    if separator is None:
        separator, share = _best_separator(tried)
        if (share < 0.3 or separator == " ") and 2 * sum(bool(_LABELLED.search(line)) for line in tried) > len(tried):
            findings.understood["separator"] = "labels, as in name: value"
            return _labelled_rows(head, lines, findings), ","
    names = {character: name for name, character in SEPARATORS.items()}
    findings.understood["separator"] = names.get(separator, repr(separator))
    if separator == " " and tried:
        width = Counter(len(row) for row in _rows(tried, " ")).most_common(1)[0][0]
        lines = chain((_with_whole_names(line, width) for line in islice(lines, _HEAD_LINES)), lines)
    if has_monitor_time:
        lines = (f'"{time}"{separator}{rest}' for time, rest in map(_monitor_time, lines))
    return _rows(lines, separator), separator


def _mostly(lines: list[str], pattern: re.Pattern[str]) -> bool:
    return 2 * sum(bool(pattern.match(line)) for line in lines) > len(lines)


def _unquoted(line: str) -> str:
    text = line.strip()
    return text[1:-1].replace('""', '"') + "\n" if text[:1] == text[-1:] == '"' else line


def _with_whole_names(line: str, width: int) -> str:
    """In a header that is lined up with its columns, single spaces stand inside names."""
    names = re.split(r"\s{2,}", line.strip())
    fits = len(line.split()) > width and len(names) in (width, width - 1) and '"' not in line
    return " ".join(f'"{name}"' for name in names) if fits and {kind_of(name) for name in names} == {"text"} else line


def _monitor_time(line: str) -> tuple[str, str]:
    match = _MONITOR_TIME.match(line)
    return (match[1] or match[2], line[match.end() :]) if match else ("", line)


def _best_separator(lines: list[str]) -> tuple[str, float]:
    """The separator that puts the largest share of the text into cells that are numbers and times."""
    best, best_share = ",", 0.0
    for separator in SEPARATORS.values():
        rows = [row for line in lines for row in _rows([line], separator)]
        typed = sum(len(cell) for row in rows if len(row) > 1 for cell in row if kind_of(cell) in ("number", "stamp"))
        share = typed / max(1, sum(len(cell) for row in rows for cell in row))
        # Commas and spaces also stand inside cells, so they come last and must do clearly better.
        if share > 1.1 * best_share:
            best, best_share = separator, share
    return best, best_share


def _rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        # A no-break space keeps `(s)` with its heading and `PM` with its time.
        lines = (re.sub(r" (?=[(\[]|[AP]M\b)", "\xa0", " ".join(line.split())) for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 0
    try:
        for row in reader:
            line += 1
            if reader.line_num > line:
                _refuse_swallowed_rows(row, separator, line)
                line = reader.line_num
            yield row
    except csv.Error:
        raise InputError(
            f"line {line + 1}: a cell is longer than the limit of {csv.field_size_limit():,} characters. "
            'Look for a " that is never closed.'
        ) from None


def _refuse_swallowed_rows(row: Row, separator: str, line: int) -> None:
    """A cell may hold line breaks. But if whole rows of data stand in it, its quote was left open."""
    for cell in row:
        for inner in cell.splitlines()[1:]:
            parts = inner.split(separator)
            if len(parts) >= max(2, len(row)) and any(
                kind_of(part.strip('"')) in ("number", "stamp") for part in parts
            ):
                raise InputError(f'line {line}: the " before {quoted(cell, 30)} is never closed. Close or remove it.')


def _labelled_rows(head: list[str], lines: Iterator[str], findings: Findings) -> Iterator[Row]:
    """A row of the labels that recur, then a row for each line."""

    def pairs(line: str) -> dict[str, str]:
        time, rest = _monitor_time(line[:2000])
        found = {label.strip(): value.strip('"') for label, value in _LABELLED.findall(rest)}
        if (
            not time
            and (first := _LABELLED.search(rest))
            and kind_of(before := rest[: first.start()].strip(" ,;\t-")) == "stamp"
        ):
            time = before
        return {"line time": time, **found} if time and found else found

    seen = Counter(label for line in head for label in pairs(line))
    labels = [label for label, count in seen.items() if count > 1]
    yield labels
    for line in lines:
        found = pairs(line)
        row = [found.pop(label, "") for label in labels]
        if found and len(findings.notes) < 20:
            findings.note(f"The label {quoted(next(iter(found)))} does not recur near the top, and is left out.")
        yield row if any(row) else [line.strip()]
