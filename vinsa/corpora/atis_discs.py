"""The LDC's ATIS discs: SPHERE files whose names give their speakers and sessions, with .lsn or .sro transcripts."""

import re
from collections.abc import Sequence
from pathlib import Path

from vinsa.corpora.utterance import Utterance
from vinsa_support.errors import FileError, note
from vinsa_support.files.opening import read_bytes
from vinsa_support.files.text import read_lines

_NAME = re.compile(
    r"(?P<speaker>[0-9a-z]{3})(?P<turn>[0-9a-z]{2})(?P<session>[0-9a-z])(?P<mode>[a-z])(?P<microphone>[a-z])"
)
_CLOSE_MICROPHONE = "s"
_TRANSCRIPT_ENDINGS = ".sro", ".lsn"  # the better last: an .lsn is already plain
_STAGES = {"initial": -2, "prelim": -1, "final": 1}  # in folders' names, since a test set's transcripts were revised
_PARTS = {"training": re.compile(r"(?<![a-z])(trn|train)"), "test": re.compile(r"(?<![a-z])(tst|test)")}
_NOT_WORDS = re.compile(r"\(\w{8}\)\s*$|\[[^\]]*\]|\([^)]*\)")  # the closing id, noises, and what a fragment lacks
_MARKS_ON_WORDS = re.compile(r"[<>*:!~,?.\\]")


def is_disc(recordings: Sequence[Path]) -> bool:
    """Return whether these are SPHERE files with the discs' kind of name."""
    if not recordings or not all(_NAME.fullmatch(path.stem.lower()) for path in recordings):
        return False
    return read_bytes(recordings[0], 7) == b"NIST_1A"


def disc_utterances(folder: Path, recordings: Sequence[Path]) -> list[Utterance]:
    """Return each utterance once, in the order in which it was said, from the close microphone if it has one."""
    _require_one_part(folder, recordings)
    found: dict[str, Utterance] = {}
    for path, speaker, session, key in _named(folder, sorted(recordings, key=_is_close, reverse=True)):
        kept = found.setdefault(key, Utterance(id=key, source=str(path), speaker=speaker, session=session))
        other = Path(kept.source)
        if other != path and other.stem.lower() == path.stem.lower() and read_bytes(other) != read_bytes(path):
            raise FileError(path, f"it has the same name as {other}", "Name the folder of one set")
    if spare := len(recordings) - len(found):
        note(f"{folder}: {spare:,} recording(s) are copies or from a second microphone, and are passed over.")
    return [found[key] for key in sorted(found)]


def disc_transcripts(folder: Path, files: Sequence[Path]) -> dict[str, str]:
    """Return the words of each utterance that has a transcript among the files. Of several, the best is read."""
    best = {key: path for path, _, _, key in _named(folder, sorted(filter(_is_transcript, files), key=_merit))}
    return {key: spoken_words(" ".join(line for _, line in read_lines(best[key]))) for key in sorted(best)}


def disc_speakers(folder: Path, files: Sequence[Path]) -> dict[str, str]:
    """Return the speaker of each utterance that has a transcript among the files."""
    return {key: speaker for _, speaker, _, key in _named(folder, list(filter(_is_transcript, files)))}


def spoken_words(transcript: str) -> str:
    """Drop noises, fragments and prosodic marks. Words that the speaker said and then took back stay."""
    words = (_MARKS_ON_WORDS.sub("", word) for word in _NOT_WORDS.sub(" ", transcript.lower()).split())
    return " ".join(word.replace("-", " ") for word in words if word and "-" not in (word[0], word[-1]))


def _named(folder: Path, paths: Sequence[Path]) -> list[tuple[Path, str, str, str]]:
    """Return each file with its speaker, session and id. The corpora reuse codes, so several need a prefix."""
    corpora = [re.findall(r"atis_?([023])", _folders_of(path, folder))[-1:] for path in paths]
    are_several = len({number for corpus in corpora for number in corpus}) > 1
    named = []
    for path, corpus in zip(paths, corpora, strict=True):
        name = _NAME.fullmatch(path.stem.lower())
        assert name
        speaker = f"atis{corpus[0]}_{name['speaker']}" if are_several and corpus else name["speaker"]
        session = f"{speaker}-{name['session']}{name['mode']}"
        named.append((path, speaker, session, f"{session}-{name['turn']}"))
    return named


def _require_one_part(folder: Path, recordings: Sequence[Path]) -> None:
    examples = {
        part: path.parent
        for path in recordings
        for part, name in _PARTS.items()
        if name.search(_folders_of(path, folder))
    }
    if len(set(examples.values())) > 1:
        problem = f"it holds training speech, in {examples['training']}, and test speech, in {examples['test']}"
        raise FileError(folder, problem, "Name the folder of one set")


def _folders_of(path: Path, folder: Path) -> str:
    return path.parent.relative_to(folder).as_posix().lower()


def _is_transcript(path: Path) -> bool:
    return path.suffix.lower() in _TRANSCRIPT_ENDINGS and bool(_NAME.fullmatch(path.stem.lower()))


def _is_close(recording: Path) -> bool:
    return recording.stem.lower().endswith(_CLOSE_MICROPHONE)


def _merit(transcript: Path) -> tuple[int, int]:
    stages = [_STAGES[name] for name in map(str.lower, transcript.parent.parts) if name in _STAGES]
    return stages[-1] if stages else 0, _TRANSCRIPT_ENDINGS.index(transcript.suffix.lower())
