"""`vinsa wer`"""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from vinsa.cli.console import AsJson, Normalize, print_json
from vinsa_support.errors import require

if TYPE_CHECKING:
    from decoder.wer.score import WordErrors

_JSON_CONFUSIONS = 20


def wer(
    reference: Annotated[Path, Argument(metavar="REF", help="What was said: a transcript file or a corpus.")],
    hypothesis: Annotated[Path, Argument(metavar="HYP", help="What was recognised; - for standard input.")],
    as_json: AsJson = False,
    compare: Annotated[Path | None, Option(metavar="HYP2", help="Test whether this output really differs.")] = None,
    speakers: Annotated[bool, Option("--speakers", help="Show each speaker's errors.")] = False,
    alignments: Annotated[bool, Option("--alignments", help="Show each utterance that has errors.")] = False,
    confusions: Annotated[int, Option(min=0, metavar="N", help="Show the N commonest errors.")] = 0,
    utt2spk: Annotated[Path | None, Option(help="Who said what. Default: the utt2spk beside REF.")] = None,
    keep_case: Annotated[bool, Option("--keep-case", help="Count a difference in case as an error.")] = False,
    layout: Annotated[
        str | None,
        Option(help="The files' layout, such as kaldi, trn or plain. Give one for each as plain,kaldi."),
    ] = None,
    normalize: Normalize = False,
    cer: Annotated[bool, Option("--cer", help="Count characters, not words.")] = False,
    normalizer: Annotated[
        str | None, Option(metavar="NAME", help="Normalise as published figures do: whisper, or whisper-basic.")
    ] = None,
    column: Annotated[str | None, Option(metavar="NAME", help="Score this column of a table of results.")] = None,
    mixed: Annotated[
        bool, Option("--mixed", help="Count characters of Chinese or Japanese, and words of spaced scripts.")
    ] = False,
    by_word: Annotated[bool, Option("--by-word", help="Show the errors of each word.")] = False,
    oracle: Annotated[bool, Option("--oracle", help="Also score the best entry of each n-best list.")] = False,
    slots: Annotated[
        Path | None, Option(metavar="FILE", help="Also count errors in these classes, or in this grammar's tags.")
    ] = None,
) -> None:
    """Measure word error rate."""
    from decoder.wer import report
    from vinsa.corpora.pairing import read_ranked_pair
    from vinsa.synthesis.marker import SYNTHETIC_NOTE, is_synthetic
    from vinsa.wer import checked_errors, oracle_errors, slot_errors

    require(not (slots and (cer or mixed)), "Slots are made of words. Leave out --cer and --mixed.")
    counting = {"keep_case": keep_case, "normalize": normalize, "cer": cer, "normalizer": normalizer, "mixed": mixed}
    pair = read_ranked_pair(reference, hypothesis, layout, column)
    errors = checked_errors(reference, hypothesis, pair, counting)
    speaker_of = _speakers(reference, utt2spk, list(errors.alignments))
    rate, unit = ("CER", "characters") if cer else ("WER", "characters and words" if mixed else "words")
    record: dict[str, Any] = {}
    tables: list[Iterable[str]] = []
    lines = [report.summary(errors, rate, unit)]

    if alignments:
        record["alignments"] = errors.alignments
        wrong = {key: pairs for key, pairs in errors.alignments.items() if any(a != b for a, b in pairs)}
        tables += [report.alignment_lines(key, pairs) for key, pairs in wrong.items()]
    if speakers:
        tables.append(report.group_lines(errors.by_speaker(speaker_of), ["speaker", "words", "WER"]))
    if confusions:
        tables.append(report.confusion_lines(errors, confusions))
    if by_word:
        record["by_word"] = [{"word": word, **vars(counts)} for word, counts in errors.by_word().items()]
        tables.append(report.word_lines(errors))
    if oracle:
        least = oracle_errors(hypothesis, pair, counting)
        record["oracle_wer"] = least.wer
        lines.append(report.rate_line(least, f"Oracle {rate}", unit))
    if slots:
        counted = slot_errors(errors, slots)
        record["slot_error_rate"] = counted.wer
        record["slots"] = {name: report.counts_json(counts) for name, counts in counted.by_name.items()}
        tables.append(report.group_lines(counted.by_name, ["slot", "slots", "error rate"]))
        lines.append(report.rate_line(counted, "Slot error rate", "slots"))
    other = None
    if compare:
        other = checked_errors(reference, compare, read_ranked_pair(reference, compare, layout, None), counting)
    lines += _certainty(errors, other, str(compare), speaker_of, rate, record)
    record["synthetic"] = is_synthetic(reference)
    if record["synthetic"]:
        lines.append(SYNTHETIC_NOTE)

    if as_json:
        print_json(report.errors_json(errors, speaker_of, confusions or _JSON_CONFUSIONS) | record)
        return
    for table in tables:
        print(*table, "", sep="\n")
    print(*lines, sep="\n")


def _speakers(reference: Path, utt2spk: Path | None, ids: list[str]) -> dict[str, str]:
    """Return each utterance's speaker, as far as the files or else the ids tell."""
    from decoder.wer.score import speaker_in
    from vinsa.corpora.transcripts import speakers_of
    from vinsa_support.files.text import read_table

    listed = read_table(utt2spk) if utt2spk else speakers_of(reference)
    return listed or {key: speaker for key in ids if (speaker := speaker_in(key))}


def _certainty(
    errors: "WordErrors",
    other: "WordErrors | None",
    other_name: str,
    speakers: dict[str, str],
    rate: str,
    record: dict[str, Any],
) -> list[str]:
    """Return the lines that give the interval and any comparison, and add the same to the JSON record."""
    from decoder.wer import report, significance
    from vinsa.synthesis.marker import first_take

    ids = list(errors.alignments)
    blocks = {key: first_take(speaker) for key, speaker in speakers.items()}
    count = significance.speaker_count(ids, blocks)
    has_enough = count >= significance.LEAST_BLOCKS
    usable = blocks if has_enough else None
    interval = significance.wer_interval(errors, speakers=usable) if errors.words else None
    caveat = None if has_enough else significance.few_speakers_note(count)
    record |= {
        "interval": interval,
        "resampled_blocks": len(set(significance.blocks_of(ids, usable))),
        "caveat": caveat,
    }
    lines = []
    if interval and (errors.sentences > 1 or other):
        basis = f", resampling {count} speakers" if has_enough else ""
        lines.append(f"95% interval of the {rate}: {interval[0]:.2f} to {interval[1]:.2f}{basis}")
    if other:
        found = significance.compare_errors(errors, other, speakers=usable)
        record["comparison"] = report.counts_json(other) | vars(found)
        low, high = found.interval
        change = f"{found.difference:+.2f} points (95% interval {low:+.2f} to {high:+.2f}, p = {found.p_value:.4f})"
        if errors.words:
            lines.append(f"{other_name}: {rate} {other.wer:.2f}%, a difference of {change}")
    return [*lines, caveat] if lines and caveat else lines
