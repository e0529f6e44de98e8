"""The dev and test audio of a recipe's systems: what is in each set, and who said it."""

import logging
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from decoder.wer.score import speaker_in
from decoder.wer.significance import LEAST_BLOCKS, speaker_count
from vinsa.ablation import keys
from vinsa.ablation.lattice_sets import respelled_text
from vinsa.ablation.recipe import System
from vinsa.corpora.finding import find_utterances
from vinsa.corpora.transcripts import read_references
from vinsa.corpora.utterance import Utterance
from vinsa.options import InputOptions
from vinsa.results import Failure
from vinsa.synthesis.speaking import speak
from vinsa_support.errors import FileError, some_of
from vinsa_support.files.reads import bytes_digest
from vinsa_support.files.text import read_table


@dataclass(frozen=True)
class AudioSet:
    utterances: list[Utterance]
    said: dict[str, str]


class AudioSets:
    """Each set is spoken and listed only once, however many systems use it. `which` is `dev_audio` or `test_audio`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._spoken: set[Path] = set()
        self._listed: dict[tuple[Path, str], AudioSet] = {}

    def speak_texts(self, system: System) -> None:
        """Give the system spoken texts as its audio. That cannot be a step, since the plan must list the utterances."""
        options = system.chosen({"layout", "normalize", *keys.SPEAKING_KEYS})
        for number, which in enumerate(["test", "dev"]):
            if not (text := system.get(which)):
                continue
            folder = self._folder / f"speech-{bytes_digest(repr([text, options, which]).encode())[:20]}"
            if folder not in self._spoken:
                logging.getLogger("vinsa").info("Speaking %s.", text)
                speak(text, folder, overwrite=True, **options | {"seed": options.get("seed", 0) + number})
                self._spoken.add(folder)
            system.settings[f"{which}_audio"] = folder

    def listed(self, system: System, which: str) -> AudioSet:
        reading = InputOptions(**system.chosen(keys.READING_KEYS))
        key = system.get(which), repr(reading)
        if key not in self._listed:
            self._listed[key] = _read_set(system.get(which), reading)
        return self._listed[key]

    def references(self, system: System, which: str) -> dict[str, str]:
        """Return each utterance's reference, with the recipe's respellings."""
        audio = self.listed(system, which)
        spellings = system.get("replace", {})
        return {utterance.id: respelled_text(audio.said[utterance.id], spellings) for utterance in audio.utterances}

    def documents(self, system: System, which: str) -> list[str]:
        """Return the transcripts as lines of text, with a blank one after each session."""
        audio = self.listed(system, which)
        sessions = listed_sessions(system) or {}
        lines = []
        for _, session in groupby(audio.utterances, lambda each: sessions.get(each.id) or each.speaker or each.id):
            lines += [audio.said[utterance.id] for utterance in session if audio.said[utterance.id]]
            lines.append("")
        return lines

    def blocks(self, system: System) -> dict[str, str]:
        """Return each utterance's speaker, or else its session."""
        dev = self.listed(system, "dev_audio").utterances if system.get("dev_audio") else []
        test = self.listed(system, "test_audio").utterances
        speakers = {each.id: name for each in [*dev, *test] if (name := each.speaker or speaker_in(each.id))}
        has_enough_speakers = speaker_count([each.id for each in test], speakers) >= LEAST_BLOCKS
        return speakers if has_enough_speakers else listed_sessions(system) or speakers


def listed_sessions(system: System) -> dict[str, str] | None:
    return read_table(system.get("sessions")) if system.get("sessions") else None


def _read_set(corpus: Path, reading: InputOptions) -> AudioSet:
    found = find_utterances(corpus, reading)
    said = read_references(corpus)
    for failure in (item for item in found if isinstance(item, Failure)):
        raise failure.error
    if missing := [item.id for item in found if item.id not in said]:
        raise FileError(corpus, f"it has no transcript of {some_of(missing)}", "Add them, or remove their audio")
    return AudioSet([item for item in found if isinstance(item, Utterance)], said)
