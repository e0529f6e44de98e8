"""Start-up times, the gain from a second core, and time and memory against the size of the language model."""

import argparse
import statistics
import tempfile
from pathlib import Path

from recipes.benchmarks.charts import Panel, Point, save_chart
from recipes.benchmarks.data_folders import audio_seconds, every_nth
from recipes.benchmarks.measure import CLIP, VINSA, measure, warm_up
from recipes.script import run_script

_SAMPLE_STEP = 8
_SIZES = {
    "words in the vocabulary": ("--vocabulary-size", [1_000, 4_000, 16_000, 40_000]),
    "arcs of a pruned trigram": ("--prune-size", [100_000, 300_000, 1_000_000, 3_000_000]),
}


def measure_start(folder: Path) -> None:
    decode = ["env", f"VINSA_CACHE={folder / 'cache'}", *VINSA, "decode", CLIP]
    print(f"The first run: {measure(decode).wall_seconds:.1f} s")
    for name, command in ("A short clip", decode), ("--help", [*VINSA, "--help"]):
        print(f"{name}: {statistics.median(measure(command).wall_seconds for _ in range(5)):.2f} s")


def measure_cores(data: Path) -> None:
    pairs = [[measure([*VINSA, "decode", data], cores) for cores in (1, 2)] for _ in range(5)]
    gains = sorted(one.wall_seconds / two.wall_seconds for one, two in pairs)
    spread = f"{gains[0]:.2f} to {gains[-1]:.2f}"
    megabytes = pairs[0][1].peak_megabytes
    print(f"Two cores: {gains[2]:.2f} times as fast ({spread}), {megabytes:.0f} MB")


def plot_sizes(data: Path, text: Path, model: Path, output: Path) -> None:
    rows = []
    for label, (option, sizes) in _SIZES.items():
        times = []
        memories = []
        for size in sizes:
            measure([*VINSA, "lm", "train", text, option, size, "-o", model])
            run = measure([*VINSA, "decode", data, "--lm", model])
            times.append(Point(size, run.cpu_seconds / audio_seconds(data)))
            memories.append(Point(size, run.peak_megabytes))
            print(f"{size:,} {label}: CPU / audio {times[-1].y:.4f}, {run.peak_megabytes:.0f} MB")
        rows.append([Panel(label, "CPU / audio", {"": times}), Panel(label, "peak MB", {"": memories})])
    save_chart(output, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a Kaldi data folder")
    parser.add_argument("text", type=Path, help="some millions of words")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the SVG to write")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure_start(folder)
        warm_up()
        measure_cores(arguments.data)
        sample = every_nth(arguments.data, _SAMPLE_STEP, folder)
        plot_sizes(sample, arguments.text, folder / "model.vlm", arguments.output)


if __name__ == "__main__":
    run_script(main)
