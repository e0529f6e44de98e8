"""`vinsa wer`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from vinsa.cli.console import AsJson, print_json
from vinsa_support.errors import FileError, VinsaError, some_of, warn

if TYPE_CHECKING:
    from decoder.wer.score import WordErrors

_JSON_CONFUSIONS = 20


def wer(
    reference: Annotated[Path, Argument(metavar="REF", help="What was said: a transcript file or data folder.")],
    hypothesis: Annotated[Path, Argument(metavar="HYP", help="What was recognised; - for standard input.")],
    as_json: AsJson = False,
    compare: Annotated[Path | None, Option(metavar="HYP2", help="Test whether this output really differs.")] = None,
    speakers: Annotated[bool, Option("--speakers", help="Show each speaker's errors.")] = False,
    alignments: Annotated[bool, Option("--alignments", help="Show each utterance that has errors.")] = False,
    confusions: Annotated[int, Option(min=0, metavar="N", help="Show the N commonest errors.")] = 0,
    utt2spk: Annotated[Path | None, Option(help="Who said what. Default: the utt2spk beside REF.")] = None,
    keep_case: Annotated[bool, Option("--keep-case", help="Count a difference in case as an error.")] = False,
    layout: Annotated[
        Literal["kaldi", "trn", "json", "plain"] | None, Option(help="Of both files. Default: told from content.")
    ] = None,
) -> None:
    """Measure word error rate."""
    from decoder.wer import report
    from decoder.wer.significance import compare_errors, wer_interval
    from vinsa_support.tables import read_table

    errors = _score(reference, hypothesis, layout, keep_case)
    other = _score(reference, compare, layout, keep_case) if compare else None
    comparison = compare_errors(errors, other) if other else None
    beside = (reference if reference.is_dir() else reference.parent) / "utt2spk"
    speaker_of = read_table(utt2spk or beside) if utt2spk or beside.is_file() else {}

    if as_json:
        record = report.errors_json(errors, speaker_of, confusions or _JSON_CONFUSIONS) | {
            "interval": wer_interval(errors)
        }
        if other and comparison:
            record["comparison"] = report.counts_json(other) | vars(comparison)
        print_json(record | ({"alignments": errors.alignments} if alignments else {}))
        return
    sections = []
    if alignments:
        wrong = {key: pairs for key, pairs in errors.alignments.items() if any(a != b for a, b in pairs)}
        sections += [report.alignment_lines(key, pairs) for key, pairs in wrong.items()]
    if speakers:
        sections.append(report.speaker_lines(errors.by_speaker(speaker_of)))
    if confusions:
        sections.append(report.confusion_lines(errors, confusions))
    for lines in sections:
        print(*lines, "", sep="\n")
    print(report.summary(errors))
    print("95% interval of the WER: {:.2f} to {:.2f}".format(*wer_interval(errors)))
    if other and comparison:
        low, high = comparison.interval
        print(f"{compare}: WER {other.wer:.2f}%, a difference of {comparison.difference:+.2f} points", end=" ")
        print(f"(95% interval {low:+.2f} to {high:+.2f}, p = {comparison.p_value:.4f})")


def _score(reference: Path, hypothesis: Path, layout: str | None, keep_case: bool) -> "WordErrors":
    from decoder.wer.score import word_errors
    from decoder.wer.transcripts import read_pair

    transcripts = read_pair(reference, hypothesis, layout)
    try:
        errors = word_errors(*transcripts, keep_case=keep_case)
    except VinsaError as error:
        raise VinsaError(f"{reference}: {error}") from None
    if errors.unexpected and len(errors.missing) == errors.sentences:
        problem = f"none of its ids ({some_of(errors.unexpected, 3)}) is in {reference} ({some_of(errors.missing, 3)})"
        raise FileError(hypothesis, problem, "Use the same ids in both")
    if errors.missing:
        warn(f"{hypothesis} is missing {some_of(errors.missing)}. Their words count as deletions.")
    if errors.unexpected:
        warn(f"{reference} has no reference for {some_of(errors.unexpected)}. They are not counted.")
    return errors
