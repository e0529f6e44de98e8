"""Kaldi's usual course of GMM training, and its decoding with and without fMLLR."""

from collections.abc import Container, Iterator, Mapping
from itertools import product
from pathlib import Path

import soundfile

from recipes.benchmarks.kaldi.graphs import graph_script
from recipes.benchmarks.kaldi.shell import run
from vinsa import read_transcripts, word_errors
from vinsa_support.files.text import read_table, write_lines

_SCALES = "--transition-scale=1.0 --acoustic-scale=0.1 --self-loop-scale=0.1"
_DECODING = "--beam=13 --max-active=7000 --lattice-beam=6 --acoustic-scale=0.0833 --allow-partial=true"
_REALIGNING = 10, 20, 30
_TRANSFORMING = 2, 4, 6, 12
Weights = tuple[float, float]  # of the LM, and the cost of a word


class Recipe:
    """The steps in one folder, which already holds the lexicon. Each stage's features are written out once."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._words = {number: word for word, number in read_table(folder / "words.txt").items()}

    def add_set(self, name: str, data: Path) -> None:
        """Compute a data folder's MFCCs, less each speaker's mean, and write its lists."""
        waves = self.folder / name
        waves.mkdir(exist_ok=True)
        paths = dict(sorted(read_table(data / "wav.scp").items()))
        for key, path in paths.items():
            soundfile.write(waves / f"{key}.wav", *soundfile.read(data / path, dtype="int16"))
        speakers = read_table(data / "utt2spk")
        groups = {speaker: [key for key in paths if speakers[key] == speaker] for speaker in speakers.values()}
        write_lines(waves / "wav.scp", (f"{key} {name}/{key}.wav" for key in paths))
        write_lines(waves / "utt2spk", (f"{key} {speakers[key]}" for key in paths))
        write_lines(waves / "spk2utt", (" ".join([speaker, *keys]) for speaker, keys in sorted(groups.items())))
        write_lines(waves / "text", (data / "text").read_text().splitlines())
        self._run(f"""compute-mfcc-feats --use-energy=false scp:{name}/wav.scp ark,scp:{name}/mfcc,{name}/mfcc.scp
            compute-cmvn-stats --spk2utt=ark:{name}/spk2utt scp:{name}/mfcc.scp ark:{name}/means
            apply-cmvn --utt2spk=ark:{name}/utt2spk ark:{name}/means scp:{name}/mfcc.scp ark:{name}/static
            add-deltas ark:{name}/static ark:{name}/deltas""")

    def train(self, leaves: int, gaussians: int) -> Iterator[str]:
        """Train each stage in turn on the set `train`, and yield its name when it is done."""
        numbers = {word: number for number, word in self._words.items()}
        said = sorted(read_transcripts(self.folder / "train" / "text", layout="kaldi").items())
        lines = (" ".join([key, *(numbers[word] for word in text.split())]) for key, text in said)
        write_lines(self.folder / "text.int", lines)
        self._train_monophones()
        yield "mono"
        self._run("cp train/deltas features")
        self._train_triphones("tri", "mono", leaves, gaussians)
        yield "tri"
        self._run(f"""{self._align("tri")}
            {self._posteriors("tri")} |
                acc-lda --rand-prune=4 tri.mdl "ark:splice-feats ark:train/static ark:-|" ark:- acc
            est-lda --dim=40 final.mat acc
            {self._projected("train")} ark:features""")
        self._train_triphones("mllt", "tri", leaves, gaussians, is_aligned=True)
        yield "mllt"
        self._run(f"cp features projected\n{self._align('mllt')}\n{self._adapt('mllt', is_first=True)}")
        self._train_triphones("sat", "mllt", leaves, gaussians, is_aligned=True)
        self._run("""ali-to-post ark:ali ark:- |
                gmm-acc-stats-twofeats sat.mdl ark:features ark:projected ark,s,cs:- acc
            gmm-est --power=0.2 --remove-low-count-gaussians=false sat.mdl acc sat-first.mdl""")
        yield "sat"

    def lattices(self, stage: str, name: str) -> str:
        """Decode a set, and return the file of its lattices. The stage's graph must have been made."""
        if stage in ("mono", "tri"):
            self._run(f"gmm-latgen-faster {_DECODING} {stage}.mdl {stage}.HCLG ark:{name}/deltas ark:{name}/{stage}")
            return f"{name}/{stage}"
        first = "sat-first" if stage == "sat" else stage
        self._run(f"""{self._projected(name)} ark:{name}/projected
            gmm-latgen-faster {_DECODING} {first}.mdl {stage}.HCLG ark:{name}/projected ark:{name}/{stage}""")
        return f"{name}/{stage}"

    def adapted_lattices(self, name: str) -> str:
        """Decode a set again with fMLLR, from the lattices of the last stage."""
        estimate = f"--spk2utt=ark:{name}/spk2utt sat.mdl"
        transform = f"transform-feats --utt2spk=ark:{name}/utt2spk"
        posteriors = "lattice-to-post --acoustic-scale=0.0833"
        self._run(f"""{posteriors} ark:{name}/sat ark:- | weight-silence-post 0.01 1 sat.mdl ark:- ark:- |
                gmm-post-to-gpost sat-first.mdl ark:{name}/projected ark:- ark:- |
                gmm-est-fmllr-gpost {estimate} ark:{name}/projected ark:- ark:{name}/first
            {transform} ark:{name}/first ark:{name}/projected ark:{name}/adapted
            gmm-latgen-faster {_DECODING} sat.mdl sat.HCLG ark:{name}/adapted ark:{name}/second
            {posteriors} ark:{name}/second ark:- | weight-silence-post 0.01 1 sat.mdl ark:- ark:- |
                gmm-est-fmllr {estimate} ark:{name}/adapted ark:- ark:{name}/more
            gmm-rescore-lattice sat.mdl ark:{name}/second "ark:{transform} ark:{name}/more ark:{name}/adapted ark:-|" \
                ark:{name}/fmllr""")
        return f"{name}/fmllr"

    def make_graph(self, stage: str) -> None:
        self._run(graph_script(stage, is_monophone=stage == "mono"))

    def best_weights(self, lattices: str, said: Mapping[str, str]) -> Weights:
        grid = product(range(7, 25, 2), (-1.0, 0.0, 1.0, 2.0))
        return min(grid, key=lambda weights: self.wer(lattices, said, weights))

    def wer(self, lattices: str, said: Mapping[str, str], weights: Weights) -> float:
        output = self._run(f"""lattice-scale --inv-acoustic-scale={weights[0]} ark:{lattices} ark:- |
            lattice-add-penalty --word-ins-penalty={weights[1]} ark:- ark:- | lattice-best-path ark:- ark,t:-""")
        rows = map(str.split, output.splitlines())
        return word_errors(said, {key: [self._words[number] for number in numbers] for key, *numbers in rows}).wer

    def gaussians(self, stage: str) -> int:
        lines = self._run(f"gmm-info {stage}.mdl").splitlines()
        return next(int(line.split()[-1]) for line in lines if "gaussians" in line)

    def _train_monophones(self) -> None:
        self._run(f"""cp train/deltas features
            gmm-init-mono --train-feats="ark:subset-feats --n=10 ark:features ark:-|" topo 39 mono.mdl mono.tree
            {self._graphs("mono")}
            align-equal-compiled ark:graphs ark:features ark:ali""")
        realigning = [*range(1, 11), 12, 14, 16, 18, 20, 23, 26, 29, 32, 35, 38]
        self._iterate("mono", 40, realigning, start=120, stop=1000)

    def _train_triphones(self, stage: str, before: str, leaves: int, gaussians: int, is_aligned: bool = False) -> None:
        self._run(f"""{"" if is_aligned else self._align(before)}
            acc-tree-stats --ci-phones=1 {before}.mdl ark:features ark:ali tree-stats
            cluster-phones tree-stats sets.int questions.int
            compile-questions topo questions.int questions
            build-tree --max-leaves={leaves} tree-stats roots.int questions topo {stage}.tree
            gmm-init-model {stage}.tree tree-stats topo {stage}.mdl
            convert-ali {before}.mdl {stage}.mdl {stage}.tree ark:ali ark:new && mv new ali
            {self._graphs(stage)}""")
        self._iterate(stage, 35, _REALIGNING, start=leaves, stop=gaussians)

    def _iterate(self, stage: str, count: int, realigning: Container[int], start: int, stop: int) -> None:
        for number in range(count):
            if number in realigning:
                self._run(self._align(stage))
            if number in _TRANSFORMING and stage in ("mllt", "sat"):
                self._run(self._rotate() if stage == "mllt" else self._adapt(stage))
            size = round(start + (stop - start) * min(number / (count - 10), 1))
            self._run(f"""gmm-acc-stats-ali {stage}.mdl ark:features ark:ali acc
                gmm-est --mix-up={size} --power=0.25 {stage}.mdl acc new && mv new {stage}.mdl""")

    def _rotate(self) -> str:
        return f"""{self._posteriors("mllt")} | gmm-acc-mllt --rand-prune=4 mllt.mdl ark:features ark:- acc
            est-mllt turn acc
            gmm-transform-means turn mllt.mdl new && mv new mllt.mdl
            compose-transforms --print-args=false turn final.mat new && mv new final.mat
            {self._projected("train")} ark:features"""

    def _adapt(self, stage: str, is_first: bool = False) -> str:
        joined = "compose-transforms --b-is-affine=true ark:more ark:speakers ark:new && mv new speakers"
        return f"""{self._posteriors(stage)} |
                gmm-est-fmllr --spk2utt=ark:train/spk2utt {stage}.mdl ark:features ark:- ark:more
            {"mv more speakers" if is_first else joined}
            transform-feats --utt2spk=ark:train/utt2spk ark:speakers ark:projected ark:features"""

    @staticmethod
    def _projected(name: str) -> str:
        return f"splice-feats ark:{name}/static ark:- | transform-feats final.mat ark:-"

    @staticmethod
    def _posteriors(stage: str) -> str:
        return f"ali-to-post ark:ali ark:- | weight-silence-post 0.0 1 {stage}.mdl ark:- ark:-"

    @staticmethod
    def _graphs(stage: str) -> str:
        return f"compile-train-graphs {stage}.tree {stage}.mdl L.fst ark:text.int ark:graphs"

    @staticmethod
    def _align(stage: str) -> str:
        return f"gmm-align-compiled {_SCALES} --beam=10 --retry-beam=40 {stage}.mdl ark:graphs ark:features ark:ali"

    def _run(self, script: str) -> str:
        return run(self.folder, script)
