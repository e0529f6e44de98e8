"""WER against speed for Vinsa and PocketSphinx, over their beams. One core, whole processes."""

import argparse
import json
import tempfile
from pathlib import Path

from decoder.search.options import PRESETS
from recipes.benchmarks.charts import Panel, Point, save_chart
from recipes.benchmarks.data_folders import audio_seconds, every_nth
from recipes.benchmarks.measure import PEER, VINSA, measure, warm_up, wer_of
from recipes.script import run_script

_ONE_PASS = {"fwdflat": False, "bestpath": False}
_OUR_SETTINGS = {"narrowest": ["--beam", "80", "--max-active", "250"], **{name: ["--preset", name] for name in PRESETS}}
# The best of those tried on a dev set. Capping its HMMs costs it far fewer errors than narrowing its beams.
_PEER_SETTINGS = {
    "800 HMMs": {"maxhmmpf": 800, "maxwpf": 5, "ds": 2, "topn": 2},
    "1,500": {"maxhmmpf": 1500, "maxwpf": 5, "pl_window": 10},
    "3,000": {"maxhmmpf": 3000, "maxwpf": 10},
    "default": {},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a Kaldi data folder of 16 kHz mono audio")
    parser.add_argument("--every", type=int, default=1, help="use every Nth utterance")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the SVG to write")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        data = every_nth(arguments.data, arguments.every, Path(folder))
        commands = {"Vinsa": {label: [*VINSA, "decode", data, *options] for label, options in _OUR_SETTINGS.items()}}
        for name, passes in ("PocketSphinx, one pass", _ONE_PASS), ("PocketSphinx", {}):
            commands[name] = {
                label: [*PEER, data, "--settings", json.dumps(pruning | passes)]
                for label, pruning in _PEER_SETTINGS.items()
            }
        warm_up()
        seconds = audio_seconds(data)
        curves = dict[str, list[Point]]()
        print(f"{seconds:.0f} s of audio")
        for name, by_label in commands.items():
            for label, command in by_label.items():
                run = measure(command)
                point = Point(run.cpu_seconds / seconds, wer_of(run, data), label)
                curves.setdefault(name, []).append(point)
                print(f"{name}, {label}: WER {point.y:.1f}%, CPU / audio {point.x:.4f}", flush=True)
    save_chart(arguments.output, [[Panel("CPU seconds for a second of audio", "WER %", curves)]])


if __name__ == "__main__":
    run_script(main)
