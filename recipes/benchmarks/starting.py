"""What a user waits for: the first transcript, a later one, and `wer` beside jiwer."""

import random
import shutil
import sys
from itertools import islice
from pathlib import Path

from recipes.benchmarks.bench import Bench, Table
from recipes.benchmarks.measure import CLIP, PEER, Run, measure
from vinsa_support.files.text import read_lines

_WORDS = 20_000
_REPEATS = 5
_HEADINGS = ["Command", "Program", "Seconds to the answer", "To the end", "CPU seconds", "Peak MB"]


def starting(bench: Bench) -> list[Table]:
    texts = _texts(bench)
    rows = []
    for name, command in bench.releases.items():
        cache = bench.folder("empty-cache")
        shutil.rmtree(cache)
        decode = ["env", f"VINSA_CACHE={cache}", *command, "decode", CLIP]
        rows.append(_row("The first clip, on two cores", name, measure(decode, cores=2)))
        rows.append(_row("A later clip", name, _quickest(decode)))
        rows.append(_row(f"Scoring {_WORDS:,} words", name, _quickest([*command, "wer", *texts, "--layout", "plain"])))
    clip = bench.folder("clip")
    (clip / "wav.scp").write_text(f"clip {CLIP}\n")
    rows.append(_row("A later clip", "PocketSphinx", _quickest([*PEER, clip])))
    jiwer = Path(sys.executable).with_name("jiwer")
    rows.append(_row(f"Scoring {_WORDS:,} words", "jiwer", _quickest([jiwer, "-r", texts[0], "-h", texts[1]])))
    order = list(dict.fromkeys(row[0] for row in rows))
    rows.sort(key=lambda row: order.index(row[0]))
    return [Table("starting", _HEADINGS, rows)]


def _quickest(command: list[object]) -> Run:
    return min((measure(command) for _ in range(_REPEATS)), key=lambda run: run.cpu_seconds)


def _row(task: str, program: str, run: Run) -> list[object]:
    times = run.answer_seconds, run.wall_seconds, run.cpu_seconds
    return [task, program, *(f"{seconds:.2f}" for seconds in times), round(run.peak_megabytes)]


def _texts(bench: Bench) -> list[Path]:
    """Write one long utterance, and a copy of which a quarter is wrong."""
    lines = read_lines(bench.corpora / "novels" / "valid.txt.gz")
    said = list(islice((word for _, line in lines for word in line.split()), _WORDS))
    chance = random.Random(0)
    heard = []
    for word in said:
        other = chance.choice(said[:500])
        heard += chance.choices([[word], [other], [], [word, other]], [75, 18, 4, 3])[0]
    paths = [bench.folder("scoring") / name for name in ("said", "heard")]
    for path, words in zip(paths, (said, heard), strict=True):
        path.write_text(" ".join(words))
    return paths
