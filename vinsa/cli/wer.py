"""`vinsa wer`"""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from decoder.wer.options import CountingOptions
from vinsa.cli.console import AsJson, print_json
from vinsa.cli.options import with_options

if TYPE_CHECKING:
    from decoder.wer.score import WordErrors

_JSON_CONFUSIONS = 20


@with_options(CountingOptions)
def wer(
    reference: Annotated[Path, Argument(metavar="REF", help="What was said: a transcript file or a corpus.")],
    hypothesis: Annotated[Path, Argument(metavar="HYP", help="What was recognised; - for standard input.")],
    as_json: AsJson = False,
    compare: Annotated[
        list[Path] | None, Option(metavar="HYP2", help="Test whether this output really differs. It may be repeated.")
    ] = None,
    speakers: Annotated[bool, Option("--speakers", help="Show each speaker's errors.")] = False,
    alignments: Annotated[bool, Option("--alignments", help="Show each utterance that has errors.")] = False,
    confusions: Annotated[int, Option(min=0, metavar="N", help="Show the N commonest errors.")] = 0,
    utt2spk: Annotated[Path | None, Option(help="Who said what. Default: the utt2spk beside REF.")] = None,
    layout: Annotated[
        str | None,
        Option(help="The files' layout, such as kaldi, trn or plain. Give one for each as plain,kaldi."),
    ] = None,
    column: Annotated[str | None, Option(metavar="NAME", help="Score this column of a table of results.")] = None,
    by_word: Annotated[bool, Option("--by-word", help="Show the errors of each word.")] = False,
    oracle: Annotated[bool, Option("--oracle", help="Also score the best entry of each n-best list.")] = False,
    slots: Annotated[
        Path | None, Option(metavar="FILE", help="Also count errors in these classes, or in this grammar's tags.")
    ] = None,
    **options: Any,
) -> None:
    """Measure word error rate."""
    from decoder.wer import report
    from vinsa.corpora.pairing import read_ranked_pair
    from vinsa.synthesis.marker import SYNTHETIC_NOTE, is_synthetic
    from vinsa.wer import checked_errors, oracle_errors, score_transcripts, slot_errors
    from vinsa_support.files.text import read_table

    counting = CountingOptions.from_arguments(options)
    pair = read_ranked_pair(reference, hypothesis, layout, column)
    errors = checked_errors(reference, hypothesis, pair, counting)
    if utt2spk:
        errors = replace(errors, speakers=read_table(utt2spk))
    record: dict[str, Any] = {}
    tables: list[Iterable[str]] = []
    lines = [report.summary(errors)]

    if alignments:
        record["alignments"] = errors.alignments
        wrong = {key: pairs for key, pairs in errors.alignments.items() if any(a != b for a, b in pairs)}
        tables += [report.alignment_lines(key, pairs) for key, pairs in wrong.items()]
    if speakers:
        tables.append(report.group_lines(errors.by_speaker(), ["speaker", "words", "WER"]))
    if confusions:
        tables.append(report.confusion_lines(errors, confusions))
    if by_word:
        record["by_word"] = [{"word": word, **vars(counts)} for word, counts in errors.by_word().items()]
        tables.append(report.word_lines(errors))
    if oracle:
        least = oracle_errors(hypothesis, pair, counting)
        record["oracle_wer"] = least.wer
        lines.append(report.rate_line(least, f"Oracle {report.rate_name(errors)}", errors.unit))
    if slots:
        counted = slot_errors(errors, slots)
        record["slot_error_rate"] = counted.wer
        record["slots"] = {name: report.counts_json(counts) for name, counts in counted.by_name.items()}
        tables.append(report.group_lines(counted.by_name, ["slot", "slots", "error rate"]))
        lines.append(report.rate_line(counted, "Slot error rate", "slots"))
    rivals = {str(path): score_transcripts(reference, path, layout=layout, **options) for path in compare or ()}
    lines += _certainty(errors, rivals, record)
    record["notes"] = list(dict.fromkeys(note for each in (errors, *rivals.values()) for note in each.notes))
    lines += record["notes"]
    record["synthetic"] = is_synthetic(reference)
    if record["synthetic"]:
        lines.append(SYNTHETIC_NOTE)

    if as_json:
        print_json(report.errors_json(errors, confusions or _JSON_CONFUSIONS) | record)
        return
    for table in tables:
        print(*table, "", sep="\n")
    print(*lines, sep="\n")


def _certainty(errors: "WordErrors", rivals: dict[str, "WordErrors"], record: dict[str, Any]) -> list[str]:
    """Return the lines that give the interval and any comparisons, and add the same to the JSON record."""
    from decoder.wer import report, significance

    ids = list(errors.alignments)
    rate = report.rate_name(errors)
    count = significance.speaker_count(ids, errors.speakers)
    has_enough = count >= significance.LEAST_BLOCKS
    interval = significance.wer_interval(errors) if errors.words else None
    caveat = None if has_enough else significance.few_speakers_note(count)
    blocks = len(set(significance.blocks_of(ids, errors.speakers)))
    record |= {"interval": interval, "resampled_blocks": blocks, "caveat": caveat}
    lines = []
    if interval and (errors.sentences > 1 or rivals):
        basis = f", by a jackknife over {count} speakers" if has_enough else ""
        lines.append(f"95% interval of the {rate}: {interval[0]:.2f} to {interval[1]:.2f}{basis}")
    for name, rival in rivals.items():
        found = significance.compare_errors(errors, rival, rivals=len(rivals))
        compared = {"hypothesis": name} | report.counts_json(rival) | vars(found)
        record.setdefault("comparison", compared)
        record.setdefault("comparisons", []).append(compared)
        low, high = found.interval
        change = f"{found.difference:+.2f} points (95% interval {low:+.2f} to {high:+.2f}, p = {found.p_value:.4f})"
        if errors.words:
            lines.append(f"{name}: {rate} {rival.wer:.2f}%, a difference of {change}")
    if len(rivals) > 1:
        lines.append(
            f"Those intervals and p-values are corrected for {len(rivals)} comparisons, by Bonferroni's method."
        )
    return [*lines, caveat] if lines and caveat else lines
