"""The speech sets: which readers and recordings each takes."""

import json
import re
import shutil
from collections import defaultdict
from itertools import cycle, permutations
from pathlib import Path

import soundfile

from recipes.public_data.files import Clip, all_of, one_of, write_clips
from vinsa_support.errors import FileError, excerpt
from vinsa_support.files.text import read_lines, read_table, write_lines

# Reader and chapter, with how many utterances are taken from its start.
LIBRISPEECH = {
    "dev": {"32-21631": 11, "163-122947": 14, "669-129074": 14, "1867-154075": 13, "1970-28415": 13, "3242-8112": 12},
    "test": {
        "1898-145715": 33,
        "2136-5147": 37,
        "3664-178355": 31,
        "4640-19188": 35,
        "6272-70171": 32,
        "6848-252323": 31,
    },
}
ARCTIC = {"dev": [*range(2, 42), *range(43, 103)], "test": [*range(103, 303)]}  # prompts, read by bdl and slt in turn
DIGITS = {"dev": range(5, 8), "test": range(8, 13)}  # each speaker's takes
KEYWORDS = {"dev": {"computer": (0, 30), "jarvis": (0, 30)}, "test": {"computer": (30, 80), "smart mirror": (0, 50)}}
COFFEE_DEV = """
00e09cf0 05ad3db4 06fcc9ca 0a1cb083 0e9cba9e 123d9d2b 16245b86 17fe40a1 1e37483d 22aca806 2630f6ea 285b32ac 2f524213
330b5017 36e04319 3c7149d4 3dd7fde3 400b19f7 44e7fcfb 4654d039 4bf32777 4f0b1081 52815da3 54e3ae14 572317d0 5c1f2252
5e900eef 615bd959 6401bd39 67b33122 6b28cf60 6ea29cef 72aa10d4 75f7e24e 79a55fec 7c9e49da 7df4e4a0 806c84b9 82827e1b
842db79c 8708a017 8b705c12 8d89ce69 8ff2c90d 91c3d88a 9617433f 992464ee 9cc7945a a134c8b2 a6478a49 a9795924 aab1f54a
ad5671da af4008ed b350f6b3 b7735b39 badc7de1 bd804905 c1f43c3f c3af8360 c7337606 ca7f86bd cdc0c27a d1cff360 d5f6c3c5
d8ae8467 dd5e878e e0828298 e46deffe ec614a57 ef4582d0 f332ba70 f625af22 f8c0cf50 fd91b2c4
""".split()  # noqa: SIM905
_COFFEE_TEST = slice(2, None, 4)  # of all the recordings, by name, less any that are in dev
_REQUESTS = "brew | can i get | can i have | get me | give me | i want | i'd like | make me | may i have"
_DIGIT_NAMES = "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"


def librispeech(source: Path, folder: Path) -> None:
    """Mini LibriSpeech's train-clean-5"""
    for part, chapters in LIBRISPEECH.items():
        clips = []
        for chapter, count in chapters.items():
            listed = one_of(source, f"{chapter}.trans.txt")
            for key, text in sorted(read_table(listed).items())[:count]:
                clips.append(Clip(key, listed.with_name(f"{key}.flac"), text.lower(), key.partition("-")[0]))
        write_clips(folder / part, clips)


def an4(source: Path, folder: Path) -> None:
    """CMU's AN4, with etc/ and wav/"""
    audio = {path.stem: path for path in source.rglob("*") if path.suffix in (".sph", ".wav", ".flac")}
    for part in "train", "test":
        clips = []
        listed = one_of(source, f"an4_{part}.transcription")
        for number, line in read_lines(listed):
            match = re.fullmatch(r"(?:<s>)?(.*?)(?:</s>)? *\(((\w+)-(\w+)-\w)\)", line)
            if match and match[2] in audio:
                clips.append(Clip(f"{match[4]}-{match[3]}", audio[match[2]], match[1].strip(), match[4]))
            elif line:
                raise FileError(listed, f"there is no audio for {excerpt(line)}", "Get a complete copy", number)
        write_clips(folder / part, clips)
    shutil.copy(one_of(source, "an4.dic"), folder)
    shutil.copy(one_of(source, "an4*.lm"), folder / "an4.lm")


def arctic(source: Path, folder: Path) -> None:
    """a folder with cmu_us_bdl_arctic and cmu_us_slt_arctic"""
    listed = one_of(source, "cmu_us_bdl_arctic/etc/txt.done.data")
    prompts = dict(re.findall(r'arctic_(\w+) +"(.*)"', "\n".join(line for _, line in read_lines(listed))))
    for part, numbers in ARCTIC.items():
        clips = []
        printed = []
        for speaker, name in zip(cycle(["bdl", "slt"]), (f"a{number:04}" for number in numbers), strict=False):
            if name not in prompts:
                raise FileError(listed, f"it lacks the prompt {name}", "Get a complete copy")
            spoken = " ".join(re.findall(r"\w+(?:'\w+)*", prompts[name].lower()))
            audio = one_of(source, f"cmu_us_{speaker}_arctic/wav/arctic_{name}.wav")
            clips.append(Clip(f"{speaker}-{name}", audio, spoken, speaker))
            printed.append(f"{speaker}-{name} {prompts[name]}")
        write_clips(folder / part, clips)
        write_lines(folder / part / "text.raw", sorted(printed))


def digits(source: Path, folder: Path) -> None:
    """the Free Spoken Digit Dataset"""
    for part, takes in DIGITS.items():
        clips = []
        for path in (path for take in takes for path in all_of(source, f"[0-9]_*_{take}.wav")):
            digit, speaker, *_, take = path.stem.split("_")
            clips.append(Clip(f"{speaker}-{digit}-{take}", path, _DIGIT_NAMES[int(digit)], speaker))
        write_clips(folder / part, clips)


def keywords(source: Path, folder: Path) -> None:
    """Picovoice's wake-word-benchmark"""
    for part, phrases in KEYWORDS.items():
        clips = []
        for phrase, span in phrases.items():
            recordings = [path for path in all_of(source, f"{phrase}/*") if path.suffix in (".wav", ".flac")]
            for number, path in enumerate(recordings[slice(*span)]):
                clips.append(Clip(f"{phrase.replace(' ', '_')}-{number:02}", path, phrase))
        write_clips(folder / part, clips)


def coffee(source: Path, folder: Path) -> None:
    """Picovoice's speech-to-intent-benchmark"""
    recordings = all_of(source, "speech/clean/*.wav")
    listed = one_of(source, "label.json")
    try:
        slots = {name[:8]: dict(label["slots"]) for name, label in json.loads(listed.read_bytes()).items()}
        dev = [path for path in recordings if path.name[:8] in COFFEE_DEV]
        parts = {"dev": dev, "test": [path for path in recordings[_COFFEE_TEST] if path not in dev]}
        labels = {part: {path.name[:8]: slots[path.name[:8]] for path in paths} for part, paths in parts.items()}
    except (ValueError, LookupError, TypeError, AttributeError):
        raise FileError(listed, "it does not give the slots of every recording", "Get a complete copy") from None
    for part, paths in parts.items():
        write_clips(folder / part, (Clip(path.name[:8], path) for path in paths))
        write_lines(folder / part / "slots.json", [json.dumps(labels[part], indent=1)])
    soundfile.write(folder / "kitchen.flac", *soundfile.read(one_of(source, "kitchen.wav"), dtype="int16"))
    write_lines(folder / "coffee.gram", _order_grammar(list(slots.values())))


def _order_grammar(orders: list[dict[str, str]]) -> list[str]:
    """A rule for each slot, with every value that it has in the labels."""
    values = defaultdict(set)
    for order in orders:
        for slot, value in order.items():
            values[slot].add(value.strip())

    def in_any_order(slots: list[str], between: str) -> str:
        present = [f"<{slot}>" for slot in slots if slot in values]
        ways = (between.join(chosen) for size in (1, 2, 3) for chosen in permutations(present, size))
        return " | ".join(ways) or "<VOID>"

    return [
        "#JSGF V1.0;",
        "grammar coffee;",
        f"public <order> = ({_REQUESTS}) (a | an) [<before>] <coffeeDrink> [with <after>];",
        f"<before> = {in_any_order(['size', 'roast', 'numberOfShots'], ' ')};",
        f"<after> = {in_any_order(['milkAmount', 'sugarAmount'], ' and ')};",
        *(f"<{slot}> = ({' | '.join(sorted(phrases))}) {{{slot}}};" for slot, phrases in sorted(values.items())),
    ]
