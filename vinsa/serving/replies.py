"""Results as the messages that Vosk's clients expect."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from decoder.lattice.nbest import Alternative
from vinsa.models.lists import OTHER_SPEECH
from vinsa.output.formats import slot_fields
from vinsa.results import Transcript

Reply = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class ReplyStyle:
    """How a call wants its results."""

    words: bool = True
    has_slots: bool = True  # a phrase_list is searched as a grammar, but its client knows nothing of that
    names_other_speech: bool = False
    lm_weight: float = 1.0
    start: float = 0.0  # of the stream, in seconds into the call


def word_records(transcript: Transcript, style: ReplyStyle) -> list[Reply]:
    return [
        _timed(word.word, word.start, word.end, style) | {"conf": word.confidence}
        if word.confidence is not None
        else _timed(word.word, word.start, word.end, style)
        for word in transcript.words
    ]


def final_reply(transcript: Transcript, style: ReplyStyle, with_alternatives: bool) -> Reply:
    """Return the message for one utterance."""
    words = word_records(transcript, style)
    guessed = transcript.guess.words if transcript.guess else ()
    if style.names_other_speech and transcript.matched is False:
        span = (guessed[0].start, guessed[-1].end) if guessed else (0.0, 0.0)
        words = [_timed(OTHER_SPEECH, *span, style) | {"conf": round(1 - (transcript.chance or 0), 4)}]
    reply = _text_and_words(words, style)
    if with_alternatives:
        reply = {"alternatives": _alternatives(transcript.nbest, style) or [reply | {"confidence": 1.0}]}
    if style.has_slots and transcript.matched is not None:
        reply |= {"matched": transcript.matched, "tags": [], "chance": transcript.chance, "no_input": False}
    if style.has_slots and transcript.guess:
        reply["guess"] = final_reply(transcript.guess, style, with_alternatives=False)
    if transcript.no_input:
        reply["no_input"] = True
    return reply | _slots(transcript, style)


def joined_reply(replies: Sequence[Reply], with_alternatives: bool) -> Reply:
    """Return one message for any number of utterances, since a message of audio gets exactly one reply."""
    if len(replies) == 1:
        return replies[0]
    if not with_alternatives:
        return _joined([reply["alternatives"][0] if "alternatives" in reply else reply for reply in replies])
    lists = [reply.get("alternatives", [reply]) for reply in replies]
    by_text: dict[str, Reply] = {}
    for rank in range(max(map(len, lists), default=1)):
        entries = [each[min(rank, len(each) - 1)] for each in lists]
        entry = _joined(entries) | {"confidence": math.prod(each.get("confidence", 1.0) for each in entries)}
        by_text.setdefault(str(entry["text"]), entry)
    best = _joined([reply | each[0] for reply, each in zip(replies, lists, strict=True)])
    slots = {name: value for name, value in best.items() if name not in ("text", "result")}
    return {"alternatives": list(by_text.values())} | slots


def _joined(replies: Sequence[Reply]) -> Reply:
    joined: Reply = {"text": " ".join(reply["text"] for reply in replies if reply["text"])}
    offsets = accumulate((len(reply["text"].split()) for reply in replies), initial=0)
    for reply, offset in zip(replies, offsets, strict=False):
        if "result" in reply:
            joined["result"] = joined.get("result", []) + reply["result"]
        for name in reply.keys() & {"tags", "classes"}:
            moved = [tag | {"first": tag["first"] + offset, "stop": tag["stop"] + offset} for tag in reply[name]]
            joined[name] = joined.get(name, []) + moved
        if reply.get("matched") or not joined.get("matched"):
            joined.pop("guess", None)
            joined |= {name: reply[name] for name in reply.keys() & {"chance", "guess", "no_input"}}
        if "matched" in reply:
            joined["matched"] = joined.get("matched") or reply["matched"]
        if "phrase" in reply:
            joined["phrase"] = f"{joined.get('phrase', '')} {reply['phrase']}".lstrip()
    return joined


def _timed(word: str, start: float, end: float, style: ReplyStyle) -> Reply:
    return {"word": word, "start": round(style.start + start, 3), "end": round(style.start + end, 3)}


def _text_and_words(words: list[Reply], style: ReplyStyle) -> Reply:
    reply: Reply = {"text": " ".join(word["word"] for word in words)}
    if words and style.words:
        reply["result"] = words
    return reply


def _slots(found: Transcript | Alternative, style: ReplyStyle) -> Reply:
    return slot_fields(found) if style.has_slots else {}


def _alternatives(entries: Sequence[Alternative], style: ReplyStyle) -> list[Reply]:
    """Return the entries, each with its share of the probability that they have together."""
    weights = [math.exp(min(entry.score - entries[0].score, 0) / style.lm_weight) for entry in entries]
    records = []
    for entry, weight in zip(entries, weights, strict=True):
        words = [_timed(word, *times, style) for word, times in zip(entry.text.split(), entry.times, strict=False)]
        confidence = round(weight / sum(weights), 4)
        records.append(_text_and_words(words, style) | {"text": entry.text, "confidence": confidence})
        records[-1] |= _slots(entry, style)
    return records
