"""What the columns of a table of utterances mean, whatever their case and spelling."""

import math
import re
from typing import Any

Record = dict[str, Any]  # by plain name

AUDIO_PROBLEM = "audioproblem"  # a field that the readers of other tools' JSON add
_LEAST_RATE = 4000
_REFERENCES = "text sentence transcript transcription normalizedtext reference ref referencetext reftext groundtruth"
_PREDICTIONS = "predtext prediction pred predicted predictedtext predictiontext hypothesis hyp hyptext asr recognized"
_OTHER_TEXTS = "txt wrd words label target"
_NAMES = {  # the names of each part, best first
    "id": "id uttid utteranceid utt utterance key segmentid fileid audioid name",
    "audio": "audiofilepath path audiopath filepath wavfilename wavpath filename file audio audiofile wav recording "
    "audiofilename clip",
    "reference": f"{_REFERENCES} {_OTHER_TEXTS}",
    "prediction": _PREDICTIONS,
    "text file": "textfilepath",
    "phrase": "phrase",  # which our results have beside their text
    "speaker": "speaker speakerid spkid spk clientid",
    "session": "sessionid recordingid",
    "start": "offset start starttime begin begintime from onset tbeg tstart",
    "end": "end endtime stop stoptime to tend",
    "duration": "duration dur",
    "channel": "channel channelid chan channelselector",
}
_TIME_PARTS = "start", "end", "duration"
_UNITS = {"": 1.0, "s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3}
_KNOWN = {name for names in _NAMES.values() for name in names.split()}
_KNOWN |= {name + unit for part in _TIME_PARTS for name in _NAMES[part].split() for unit in _UNITS}
_MAY_CHOOSE_AUDIO = re.compile(
    r"start|begin|offset|onset|^end|(?<!fri|leg|ack)end$|stop|channel|^t[01]$|transform|speed|^(?:span|times?|segment)$"
)
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d+(?:\.\d*)?)")


def plain_name(name: Any) -> str:
    return re.sub(r"[\W_]", "", str(name).lower())


def parts_named(names: list[str]) -> set[str]:
    """Return the parts of a row that some column names give."""
    plain = set(map(plain_name, names))
    parts = {part for part, known in _NAMES.items() if plain & set(known.split())}
    return parts | {"text"} if parts & {"reference", "prediction", "text file"} else parts


def column_of(record: Record, part: str) -> str | None:
    return next(iter(columns_of(record, part)), None)


def columns_of(record: Record, part: str) -> list[str]:
    return [name for name in _NAMES[part].split() if name in record]


def value_of(record: Record, part: str) -> str | None:
    value = record.get(column_of(record, part) or "")
    return None if value is None else str(value).strip()


def text_column(record: Record, as_hypothesis: bool) -> str | None:
    """Return the column of the words. A hypothesis prefers a prediction, and a reference takes one only if alone."""
    reference = column_of(record, "reference")
    prediction = column_of(record, "prediction")
    return (prediction or reference) if as_hypothesis else (reference or prediction)


def audio_problem(record: Record) -> str | None:
    """Return why the audio of a row cannot be told, such as a field that may choose a part of it but is not known."""
    given = [name for name, value in record.items() if value not in (None, "", [], {})]
    if unknown := [name for name in given if name not in _KNOWN and _MAY_CHOOSE_AUDIO.search(name)]:
        return f"the field {unknown[0]} may say which audio is meant, but is not known"
    return record.get(AUDIO_PROBLEM)


def span_of(record: Record) -> tuple[tuple[float, float], bool]:
    """Return the part of the recording that a row is about and whether it counts samples, or raise ValueError."""
    if "onset" in record and "offset" in record:  # which is then the end
        record = {"end" if name == "offset" else name: value for name, value in record.items()}
    start, end, duration = (_seconds(record, part) for part in _TIME_PARTS)
    start = start or 0.0
    if end is None or end == -1:  # Kaldi's way to say "to the end"
        end = start + duration if duration else math.inf
    if not 0 <= start <= end or math.isinf(start):
        raise ValueError
    counts_samples = bool(duration and end - start >= _LEAST_RATE * duration)  # as in SpeechBrain
    return (start, end), counts_samples


def _seconds(record: Record, part: str) -> float | None:
    for name in _NAMES[part].split():
        for unit, scale in _UNITS.items():
            value = record.get(name + unit)
            if value is None or value == "":
                continue
            text = str(value).strip().replace(",", ".")
            clock = _CLOCK.fullmatch(text)
            if clock:
                return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3])
            return float(text) * scale
    return None


def channel_of(record: Record, first_number: int) -> int | None:
    """Return a row's channel, counted from 1, or raise ValueError."""
    value = (value_of(record, "channel") or "").lower()
    if value in ("", "mono", "average"):
        return None
    named = {"a": 1, "l": 1, "left": 1, "b": 2, "r": 2, "right": 2}
    if "channelselector" in record:  # NeMo's, which always counts from 0
        first_number = 0
    channel = named.get(value) or int(value) - first_number + 1
    if channel < 1:
        raise ValueError
    return channel
