"""`vinsa wer`"""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from vinsa.cli.console import AsJson, print_json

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
        Option(help="The files' layout: kaldi, trn, json, table, ctm, stm or plain. Give one for each as plain,kaldi."),
    ] = None,
    normalize: Annotated[
        bool, Option("--normalize", help="Drop punctuation, and spell out English numbers and abbreviations.")
    ] = False,
    cer: Annotated[bool, Option("--cer", help="Count characters, not words.")] = False,
    normalizer: Annotated[
        str | None, Option(metavar="NAME", help="Normalise as published figures do: whisper, or whisper-basic.")
    ] = None,
    column: Annotated[str | None, Option(metavar="NAME", help="Score this column of a table of results.")] = None,
) -> None:
    """Measure word error rate."""
    from decoder.wer import report
    from decoder.wer.significance import blocks_of
    from vinsa.corpora.transcripts import speakers_of
    from vinsa.synthesis.marker import SYNTHETIC_NOTE, first_take, is_synthetic
    from vinsa.wer import compare_errors, score_transcripts, wer_interval
    from vinsa_support.files.text import read_table

    score = partial(
        score_transcripts,
        reference,
        layout=layout,
        keep_case=keep_case,
        normalize=normalize,
        cer=cer,
        normalizer=normalizer,
    )
    errors = score(hypothesis, column=column)
    other = score(compare) if compare else None
    speaker_of = read_table(utt2spk) if utt2spk else speakers_of(reference)
    block_of = {key: first_take(speaker) for key, speaker in speaker_of.items()}
    comparison = compare_errors(errors, other, speakers=block_of) if other else None
    interval = wer_interval(errors, speakers=block_of) if errors.words else None
    blocks = len(set(blocks_of(list(errors.alignments), block_of)))

    if as_json:
        record = report.errors_json(errors, speaker_of, confusions or _JSON_CONFUSIONS)
        record |= {"interval": interval, "resampled_blocks": blocks, "synthetic": is_synthetic(reference)}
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
    print(report.summary(errors, cer))
    rate = "CER" if cer else "WER"
    if interval and errors.sentences > 1:  # resampling one utterance says nothing
        unit = f", resampling {blocks} speakers" if blocks < errors.sentences else ""
        print(f"95% interval of the {rate}: {interval[0]:.2f} to {interval[1]:.2f}{unit}")
    if other and comparison and errors.words:
        low, high = comparison.interval
        print(f"{compare}: {rate} {other.wer:.2f}%, a difference of {comparison.difference:+.2f} points", end=" ")
        print(f"(95% interval {low:+.2f} to {high:+.2f}, p = {comparison.p_value:.4f})")
    if is_synthetic(reference):
        print(SYNTHETIC_NOTE)
