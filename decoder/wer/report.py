"""Word errors as text to read, and as JSON."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from decoder.wer.edits import Pair
from decoder.wer.score import ErrorCounts, WordErrors, count_errors
from vinsa_support.plain_tables import table_lines

_LINE_WIDTH = 100
_COUNTS = "wer", "words", "errors", "substitutions", "deletions", "insertions", "sentences", "sentence_errors"


def rate_name(errors: WordErrors) -> str:
    return "CER" if errors.unit == "characters" else "WER"


def summary(counts: WordErrors) -> str:
    sentence_rate = 100 * counts.sentence_errors / max(counts.sentences, 1)
    sentences = f"Sentence errors {sentence_rate:.2f}% ({counts.sentence_errors} of {counts.sentences})"
    return f"{rate_line(counts, rate_name(counts), counts.unit)}\n{sentences}"


def rate_line(counts: ErrorCounts, name: str, unit: str) -> str:
    rate = f"{counts.wer:.2f}%" if counts.words else f"undefined, since the references have no {unit}"
    return (
        f"{name} {rate} ({counts.errors} errors in {counts.words} {unit}: "
        f"{counts.substitutions} substituted, {counts.deletions} deleted, {counts.insertions} inserted)"
    )


def group_lines(groups: Mapping[str, ErrorCounts], headings: Sequence[str]) -> Iterator[str]:
    """Yield a table of each group's errors. The headings are those of its name, its units and its rate."""
    rows = [
        [
            name,
            counts.sentences,
            counts.words,
            counts.substitutions,
            counts.deletions,
            counts.insertions,
            f"{counts.wer:.2f}" if counts.words else "-",
        ]
        for name, counts in groups.items()
    ]
    kind, unit, rate = headings
    return table_lines([kind, "sentences", unit, "sub", "del", "ins", rate], rows)


def word_lines(errors: WordErrors) -> Iterator[str]:
    rows = [[word, *vars(counts).values()] for word, counts in errors.by_word().items()]
    return table_lines(["word", "said", "substituted", "deleted", "wrongly heard"], rows)


def confusion_lines(errors: WordErrors, most: int) -> Iterator[str]:
    rows = [[f"{said or '***'} -> {heard or '***'}", count] for (said, heard), count in errors.confusions()[:most]]
    return table_lines(["reference -> hypothesis", "count"], rows)


def alignment_lines(key: str, pairs: list[Pair]) -> Iterator[str]:
    counts = count_errors([pairs])
    yield f"{key}: {counts.errors} errors in {counts.words} words"
    rows = ["REF:", "HYP:", "    "]
    for said, heard in pairs:
        width = max(len(said or ""), len(heard or ""))
        if len(rows[0]) + width >= _LINE_WIDTH:
            yield from map(str.rstrip, rows)
            rows = ["REF:", "HYP:", "    "]
        mark = _error_mark(said, heard)
        cells = said or "*" * width, heard or "*" * width, mark
        rows = [f"{row} {cell:{width}}" for row, cell in zip(rows, cells, strict=True)]
    yield from map(str.rstrip, rows)


def counts_json(counts: ErrorCounts) -> dict[str, Any]:
    record = {name: getattr(counts, name) for name in _COUNTS}
    return record if counts.words else record | {"wer": None}


def errors_json(errors: WordErrors, most_confusions: int) -> dict[str, Any]:
    return counts_json(errors) | {
        "unit": errors.unit,
        "missing": errors.missing,
        "unexpected": errors.unexpected,
        "speakers": {name: counts_json(counts) for name, counts in errors.by_speaker().items()},
        "confusions": [
            {"reference": said, "hypothesis": heard, "count": count}
            for (said, heard), count in errors.confusions()[:most_confusions]
        ],
    }


def _error_mark(said: str | None, heard: str | None) -> str:
    if said is None:
        return "I"
    if heard is None:
        return "D"
    return "" if said == heard else "S"
