"""The chance that each word of a result is right, and that all of it is.

A few measures of each word go into one logistic model, and those of the whole sentence into another. The grammar's
own probabilities are left out, so that a large grammar is not rejected more.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from acoustic.audio.speech import STEP_SECONDS, background_of, levels_of
from acoustic.audio.voicing import HOP_SECONDS, voicing_of
from acoustic.contrast import contrast
from acoustic.model import ScoreModel
from acoustic.scorers import Scorer
from decoder.dictionary import make_dictionary
from decoder.graphs import hmm_graph
from decoder.lattice.confidence import TimedWord
from decoder.lattice.graph import Lattice
from decoder.logistic import Measures, probability
from decoder.passes.first_pass import FirstPass
from decoder.passes.rivals import Rivalry
from decoder.search.options import SearchSettings
from decoder.search.result import BestPath
from lm.building.flat import flat_model

# A loop pays its word penalty for each word or phone, and next to nothing for the choice of it.
_LOOP = SearchSettings(lm_weight=1e-3, lattice_beam=0)
_PHONE_LOOP = replace(_LOOP, word_penalty=-12.0, beam=55.0, max_active=120)
_WORD_SECONDS = 0.1  # a word usually lasts this long, and this much more for each phone:
_PHONE_SECONDS = 0.075
_SUREST = 1e-4


class Trial(NamedTuple):
    """All that the searches of a segment have found."""

    lattice: Lattice  # with the times of the frames
    search: Any
    listeners: Sequence[Any]
    rivalry: Rivalry
    loop_path: BestPath | None  # of a free loop over a grammar's words
    loop_words: list[TimedWord] | None
    samples: np.ndarray | None


class Evidence(NamedTuple):
    words: Measures
    sentence: Measures
    matters: np.ndarray = np.zeros(0, bool)  # for each word, whether an application acts on it

    def with_confidences(self, confidences: np.ndarray) -> Measures:
        """Return all the measures of the sentence."""
        logs = np.log(np.clip(confidences, _SUREST, 1 - _SUREST))
        all_right = min(float(logs[self.matters].sum()), -_SUREST)
        chosen = self.matters if self.matters.any() else ~self.matters
        measures = {**self.words, "odds": logs - np.log(-np.expm1(logs))}
        of_words = {name: np.asarray(values, float)[chosen] for name, values in measures.items() if chosen.any()}
        return {
            **self.sentence,
            **{f"least {name}": values.min() for name, values in of_words.items()},
            **{f"most {name}": values.max() for name, values in of_words.items()},
            "odds of the words that matter": np.clip(all_right - np.log(-np.expm1(all_right)), -10, 6),
            "the other words": logs[~self.matters].sum() / max(np.count_nonzero(~self.matters), 1),
        }


class Path(NamedTuple):
    """The edges of the best path."""

    starts: np.ndarray  # frames
    stops: np.ndarray
    acoustic: np.ndarray
    is_word: np.ndarray
    units: np.ndarray  # of each word: its phones or letters


class Verifier(ABC):
    name: str  # of its weights
    word_loop: SearchSettings
    _nats: float  # about the least difference of scores that means something

    def __init__(self, frame_seconds: float) -> None:
        self._frame_seconds = frame_seconds

    def listeners(self) -> AbstractContextManager[Sequence[Any]]:
        """Lend whatever must be fed the scores beside the searches."""
        return nullcontext(())

    @abstractmethod
    def _own_evidence(self, trial: Trial, path: Path) -> Evidence | None: ...

    def judge(self, evidence: Evidence) -> tuple[np.ndarray, float]:
        confidences = probability(f"{self.name} word", {**evidence.words, **evidence.sentence})
        confidences = np.broadcast_to(confidences, evidence.matters.shape)
        measures = evidence.with_confidences(confidences)
        if len(confidences) == 1:
            chance = probability(f"{self.name} lone word", measures)
            return chance[None], float(chance)
        return confidences, float(probability(f"{self.name} sentence", measures))

    def evidence(self, trial: Trial) -> Evidence | None:
        """Return the measures of the best path, or None if the segment holds no speech."""
        lattice = trial.lattice
        best = lattice.best_edges()
        source, target, label, acoustic, _ = lattice.edges.chosen(best)
        starts, stops = (np.round(lattice.times[nodes] / self._frame_seconds).astype(int) for nodes in (source, target))
        is_word = label >= 0
        spans = zip(
            label[is_word].tolist(), lattice.times[source[is_word]], lattice.times[target[is_word]], strict=True
        )
        words = [TimedWord(lattice.words[number], start, max(end, start + 1e-3), None) for number, start, end in spans]
        units = np.array([min(map(len, trial.rivalry.sounds(word.word)), default=1) for word in words])
        own = self._own_evidence(trial, Path(starts, stops, acoustic, is_word, units))
        if own is None:
            return None
        margins, least_margin = trial.rivalry.margins(lattice, best[is_word])
        pace = np.log(np.array([word.end - word.start for word in words]) / (_WORD_SECONDS + _PHONE_SECONDS * units))
        of_words = {
            "margin": self._softened(margins),
            "too short": np.minimum(pace + 0.2, 0),
            "too long": np.maximum(pace - 0.4, 0),
            "shorter than the rest": np.minimum(pace - np.median(pace), 0) if words else pace,
            "length": np.log(units),
            "alone": np.full(len(words), len(words) == 1),
        }
        of_sentence = {"least margin of all": self._softened(least_margin), "words": np.log1p(len(words))}
        if trial.loop_path and trial.loop_words is not None:
            agreement = trial.rivalry.agreement(words, trial.loop_words)
            loss = trial.loop_path.score - acoustic.sum() - self.word_loop.word_penalty * len(words)
            of_words["the loop disagrees"] = agreement < 0.4
            of_sentence["loss against the loop"] = np.log1p(np.clip(loss / self._nats, 0, 100))
            of_sentence["the loop has more words"] = len(trial.loop_words) > len(words)
            of_sentence["the loop has fewer words"] = len(trial.loop_words) < len(words)
        return Evidence({**own.words, **of_words}, {**own.sentence, **of_sentence})

    def _softened(self, margin: Any) -> Any:
        return np.log1p(np.clip(margin / self._nats, 0, 6))


class Contrast:
    """Each frame's best score, and how far that stands out. It is fed as a search is."""

    def __init__(self, columns: int) -> None:
        self._columns = columns
        self.best = [np.zeros(1, np.float32)]
        self.contrasts = [np.zeros(1, np.float32)]

    def feed(self, scores: np.ndarray) -> None:
        self.best.append(scores[:, : self._columns].max(axis=1))
        self.contrasts.append(contrast(scores, self._columns, self.best[-1]))


class PhoneLoopVerifier(Verifier):
    """For HMMs, whose scores mean something only beside those of a free loop of phones."""

    name = "hmm"
    word_loop = replace(_LOOP, word_penalty=-30.0, beam=110.0, max_active=100)
    _nats = 10.0

    def __init__(self, model: ScoreModel, noises: Any, scorer: Scorer, options: SearchSettings) -> None:
        super().__init__(scorer.frame_seconds)
        fillers = {model.hmms.silence, *(phone for phones in noises.values() for phone in phones)}
        phones = {f"p{number}": [[name]] for number, name in enumerate(model.hmms.phones) if number not in fillers}
        penalties = {"silence_penalty": options.silence_penalty, "noise_penalty": options.noise_penalty}
        graph = hmm_graph(flat_model(phones), make_dictionary(phones), model.hmms, noises)
        self._phone_loop = FirstPass(scorer, graph, replace(_PHONE_LOOP, **penalties))  # type: ignore[arg-type]
        self.word_loop = replace(self.word_loop, **penalties)  # type: ignore[arg-type]
        self._phones = len(phones)
        self._columns = model.hmms.columns
        self._rate = scorer.sample_rate

    @contextmanager
    def listeners(self) -> Iterator[Sequence[Any]]:
        with self._phone_loop.word_search() as search:
            yield search, Contrast(self._columns)

    def _own_evidence(self, trial: Trial, path: Path) -> Evidence | None:
        search, frames = trial.listeners
        rival = search.finish()
        if all(segment.pronunciation >= self._phones for segment in rival.segments):
            return None
        best, contrasts = (np.cumsum(np.concatenate(each), dtype=float) for each in (frames.best, frames.contrasts))
        stops = [0, *(segment.stop for segment in rival.segments)]
        rival_totals = np.array([0, *(segment.score for segment in rival.segments[:-1]), rival.score]) - best[stops]
        lengths = np.maximum(path.stops - path.starts, 1)
        fits = path.acoustic - (best[path.stops] - best[path.starts])
        leads = fits - (np.interp(path.stops, stops, rival_totals) - np.interp(path.starts, stops, rival_totals))
        words = path.is_word
        mean_contrast = (contrasts[path.stops] - contrasts[path.starts]) / lengths
        of_words = {
            "lead": np.clip(leads / (lengths + 10), -4, 1.5)[words],
            "loss": np.log1p(np.maximum(-leads, 0) / self._nats)[words],
            "fit": np.maximum(fits / lengths / np.maximum(mean_contrast, 1), -1)[words],
            "contrast": np.clip(mean_contrast, 8, 24)[words],
            **self._sound(trial.samples, path),
        }
        of_sentence = {
            "lead of the sentence": np.clip(leads.sum() / (lengths[words].sum() + 40), -3, 1),
            "loss in the pauses": np.log1p(max(-leads[~words].min(initial=0), 0) / self._nats),
        }
        return Evidence(of_words, of_sentence)

    def _sound(self, samples: np.ndarray | None, path: Path) -> Measures:
        """Return how far each word's loudest part stands above the background, and how well its best part is voiced."""
        if samples is None:
            return {"prominence": np.full(path.is_word.sum(), 25.0), "voicing": np.full(path.is_word.sum(), 0.6)}
        levels = levels_of(samples, self._rate)
        spans = self._frame_seconds * np.column_stack([path.starts, path.stops])[path.is_word]

        def upper_quartiles(values: np.ndarray, step: float) -> np.ndarray:
            parts = (np.sort(values[start : stop + 1]) for start, stop in (spans / step).astype(int).tolist())
            return np.array([part[3 * len(part) // 4] if len(part) else 0.0 for part in parts])

        return {
            "prominence": np.minimum(upper_quartiles(levels - background_of(levels), STEP_SECONDS), 15),
            "voicing": np.minimum(upper_quartiles(voicing_of(samples, self._rate), HOP_SECONDS), 0.7),
        }


class GreedyVerifier(Verifier):
    """For CTC, whose search counts its scores from those of greedy decoding."""

    name = "ctc"
    word_loop = replace(_LOOP, word_penalty=-2.0, beam=25.0, max_active=60, silence_penalty=0.0)
    _nats = 1.5

    def __init__(self, frame_seconds: float, has_phones: bool) -> None:
        super().__init__(frame_seconds)
        self._has_phones = has_phones

    def _own_evidence(self, trial: Trial, path: Path) -> Evidence | None:
        spelled = np.append(0, np.cumsum(trial.search.greedy_lengths))
        if not spelled[-1]:
            return None
        words = path.is_word
        losses = np.maximum(-path.acoustic, 0)
        heard = (spelled[path.stops] - spelled[path.starts])[words]
        loss_per_unit = np.minimum(losses[words] / (path.units + 1), 6)
        of_words = {
            "loss": np.log1p(losses[words]),
            "loss for each unit": loss_per_unit,
            "loss for each phone": loss_per_unit * self._has_phones,
            "more was heard": np.maximum(np.log((heard + 1) / (path.units + 1)), 0),
            "less was heard": np.minimum(np.log((heard + 1) / (path.units + 1)), 0),
        }
        loss_of_all = min(losses.sum() / (spelled[-1] + 3), 5)
        of_sentence = {
            "loss of the sentence": loss_of_all,
            "loss of the sentence's phones": loss_of_all * self._has_phones,
            "has phones": self._has_phones,
        }
        return Evidence(of_words, of_sentence)
