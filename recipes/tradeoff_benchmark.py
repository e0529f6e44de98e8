"""WER against speed for Vinsa and PocketSphinx, over their beams. One core, whole processes."""

import argparse
import json
import tempfile
from pathlib import Path

from decoder.search.options import PRESETS
from recipes.charts import Panel, Point, save_chart
from recipes.data_folders import audio_seconds, every_nth
from recipes.measure import PEER, VINSA, measure, warm_up, wer_of
from recipes.script import run_script

_ONE_PASS = {"fwdflat": False, "bestpath": False}


def narrowed(beam: float, word_beam: float, hmms: int) -> dict[str, float]:
    return {"beam": beam, "pbeam": beam, "lpbeam": beam, "wbeam": word_beam, "lponlybeam": word_beam, "maxhmmpf": hmms}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a Kaldi data folder of 16 kHz mono audio")
    parser.add_argument("--every", type=int, default=1, help="use every Nth utterance")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the SVG to write")
    arguments = parser.parse_args()
    ours = {"narrowest": ["--beam", "80", "--max-active", "250"], **{name: ["--preset", name] for name in PRESETS}}
    theirs = {"narrowest": narrowed(1e-25, 1e-15, 1000), "narrow": narrowed(1e-35, 1e-22, 3000), "default": {}}
    with tempfile.TemporaryDirectory() as folder:
        data = every_nth(arguments.data, arguments.every, Path(folder))
        commands = {"Vinsa": {label: [*VINSA, "decode", data, *options] for label, options in ours.items()}}
        for name, passes in ("PocketSphinx, one pass", _ONE_PASS), ("PocketSphinx", {}):
            commands[name] = {
                label: [*PEER, data, "--settings", json.dumps(beams | passes)] for label, beams in theirs.items()
            }
        warm_up()
        seconds, curves = audio_seconds(data), dict[str, list[Point]]()
        print(f"{seconds:.0f} s of audio")
        for name, by_label in commands.items():
            for label, command in by_label.items():
                run = measure(command)
                curves.setdefault(name, []).append(point := Point(run.cpu_seconds / seconds, wer_of(run, data), label))
                print(f"{name}, {label}: WER {point.y:.1f}%, CPU / audio {point.x:.4f}", flush=True)
    save_chart(arguments.output, [[Panel("CPU seconds for a second of audio", "WER %", curves)]])


if __name__ == "__main__":
    run_script(main)
