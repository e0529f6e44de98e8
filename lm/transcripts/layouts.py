"""The one table of the layouts of transcripts, and the one function that chooses among them."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from lm.transcripts import delimited, json_layouts, lines, master_labels, subtitles, tables, textgrids, timed
from lm.transcripts.foreign import refuse_other_formats
from lm.transcripts.ids_or_words import Column, judge_column
from lm.transcripts.records import Counterpart, Row, Source
from vinsa_support.errors import require
from vinsa_support.files.text import plain_suffix


class Layout(NamedTuple):
    name: str
    endings: tuple[str, ...]
    fits: Callable[[Source], bool]  # judges the whole file, and refuses one whose evidence is even
    read: Callable[[Source], Iterable[Row]]
    is_one_recording: bool = False  # its rows are parts of one text, whose id is only the file's name


LAYOUTS = (
    Layout("textgrid", (".textgrid",), textgrids.is_textgrid, textgrids.read_textgrid, is_one_recording=True),
    Layout("subtitles", (".srt", ".vtt"), subtitles.are_subtitles, subtitles.read_subtitles, is_one_recording=True),
    Layout("mlf", (".mlf",), master_labels.is_mlf, master_labels.read_mlf),
    Layout("json", (".json", ".jsonl", ".manifest"), json_layouts.is_json, tables.read_json),
    Layout("table", (".csv", ".tsv"), delimited.is_table, tables.read_delimited),
    Layout("ctm", (".ctm",), timed.is_ctm, timed.read_ctm),
    Layout("stm", (".stm",), timed.is_stm, timed.read_stm),
    Layout("wav2letter", (".lst",), lines.is_wav2letter, lines.read_wav2letter),
    Layout("labels", (), lines.are_labels, lines.read_labels, is_one_recording=True),
    Layout("trn", (".trn",), lines.is_trn, lines.read_trn),
    Layout("kaldi", (), lines.is_kaldi, lines.read_kaldi),
    Layout("plain", (), lines.is_plain, lines.read_plain),
)
_BY_NAME = {layout.name: layout for layout in LAYOUTS}
_OF_WORDS = "trn", "kaldi", "plain"  # which may need the other side of a comparison to tell apart


def choose_layout(source: Source, name: str | None = None) -> Layout:
    """Return the layout that is named, or else the first that fits. Those of the file's ending are tried first."""
    if name:
        require(name in _BY_NAME, f"The layout must be one of {', '.join(_BY_NAME)}, not {name!r}.")
        return _BY_NAME[name]
    if not source.filled:
        return _BY_NAME["kaldi"]
    refuse_other_formats(source)
    ending = plain_suffix(source.path)
    ordered = sorted(LAYOUTS, key=lambda layout: ending not in layout.endings)
    return next(layout for layout in ordered if layout.fits(source))


def is_self_evident(source: Source) -> bool:
    """Return whether a file's layout can be told without the other side of a comparison."""
    if not source.filled or lines.is_kaldi_by_name(source):
        return True
    return any(layout.fits(source) for layout in LAYOUTS if layout.name not in _OF_WORDS)


def as_counterpart(source: Source) -> Counterpart:
    """Return what a file whose lines may or may not have ids tells of another."""
    first = lines.split_first(source)
    last = lines.split_last(source)
    for keys, texts in filter(None, [last, first]):
        if judge_column(keys, texts) is Column.IDS:
            return Counterpart(keys, True, texts)
    return Counterpart((last or first)[0], False, source.texts)
