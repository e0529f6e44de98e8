"""Noticing that the models do not suit a batch of audio."""

import logging
from collections.abc import Iterable, Iterator

from vinsa.recognition.pipeline import Pipeline
from vinsa.results import Result, Transcript

_LEAST_WORDS = 50


def noting_low_confidence(results: Iterable[Result], pipeline: Pipeline) -> Iterator[Result]:
    """Yield a batch's results. If their words have a low mean confidence, say so once at the end."""
    total = 0.0
    count = 0
    for result in results:
        if isinstance(result, Transcript):
            confidences = [word.confidence for word in result.words if word.confidence is not None]
            total += sum(confidences)
            count += len(confidences)
        yield result
    if count < _LEAST_WORDS or total / count >= pipeline.family.doubtful_confidence:
        return
    remedy = "--model neural" if pipeline.family.adapter() else "another --model"
    logging.getLogger("vinsa").warning(
        f"The words have a low mean confidence of {total / count:.2f}, so the models probably do not suit this audio. "
        f"Try {remedy}, or an --lm for its field. With transcripts, `vinsa explain` shows which is at fault."
    )
