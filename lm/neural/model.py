"""A causal transformer as a model of words.

It was trained on text with capitals and punctuation, which a recogniser's words lack. So each word is given the case
that the tokenizer knows best, and a sentence may end in any of the usual marks.
"""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lm.model import LanguageModel, State
from lm.neural.network import ROOT, CausalNetwork, Query, TokenTree
from lm.text.corpus import Corpus
from lm.text.vocabulary import END_WORD, Vocabulary
from vinsa_support.errors import StrPath
from vinsa_support.files.text import read_lines

Sentences = Sequence[Sequence[str]]
CONTEXT_TOKENS = 256
_END_MARKS = ".", "?", "!", ","  # the last, since a pause often falls within a sentence
_TOKENS_AT_ONCE = 256
_MOST_TOPIC_CHARACTERS = 20_000


def read_topic(path: StrPath) -> str:
    return "\n".join(line for _, line in read_lines(path))[:_MOST_TOPIC_CHARACTERS]


class Spelling(NamedTuple):
    tokens: tuple[int, ...]
    rivals: tuple[int, ...]  # single tokens for the same word in another case, whose probability is added


class WordTree:
    """Sentences that share their beginnings. Ask for each word's score, and then have them all computed at once."""

    def __init__(self, model: "NeuralModel") -> None:
        self._model = model
        self.tokens = TokenTree()
        self._queries: list[Query] = []
        self._spans: list[tuple[int, int, int]] = []  # of each word's queries: its tokens, then its rivals

    def after(self, node: int, word: str, opens: bool) -> int:
        """Return the node that a word leads to."""
        return self.tokens.extend(node, self._model.spelling(word, opens).tokens)

    def ask(self, node: int, word: str, opens: bool) -> int:
        """Return the place that the score of a word after a node will have. Its last token need not be run."""
        spelling = self._model.spelling(word, opens)
        start = len(self._queries)
        parent = node
        for place, token in enumerate(spelling.tokens):
            if place:
                parent = self.tokens.extend(parent, [spelling.tokens[place - 1]])
            self._queries.append(Query(parent, token))
        middle = len(self._queries)
        self._queries += (Query(node, rival) for rival in spelling.rivals)
        self._spans.append((start, middle, len(self._queries)))
        return len(self._spans) - 1

    def scores(self, context: Sequence[int]) -> np.ndarray:
        logs = self._model.network.log_probabilities(context, self.tokens, self._queries)
        return np.array([np.logaddexp.reduce([logs[a:b].sum(), *logs[b:c]]) for a, b, c in self._spans])


class NeuralModel(LanguageModel):
    """A causal language model of transformers. It can spell any word, and remembers a document's earlier sentences.

    Args:
        source: Its name on the Hugging Face hub, or its folder.
        device: The device on which torch runs it. The default is the CPU.
    """

    kind = "neural"
    is_neural = True
    spells_any_word = True

    def __init__(self, source: StrPath, device: str | None = None) -> None:
        self._arguments = Path(source).absolute() if Path(source).exists() else source, device
        self.vocabulary = Vocabulary([])
        self.network = CausalNetwork(source, device)
        self.spelling = lru_cache(1 << 16)(self._spelling)
        tokenizer = self.network.tokenizer
        marks = [token for token in (tokenizer.bos_token_id, tokenizer.eos_token_id) if token is not None]
        self._opening = marks[:1] or self._encoded("\n")
        self.context_tokens = CONTEXT_TOKENS
        self._topic = ""

    def with_context(self, most_tokens: int, topic: str) -> "NeuralModel":
        """Internal: the same network, which scores text after this topic and this much of a document."""
        other = object.__new__(type(self))  # `copy` would go by `__reduce_ex__`, and load the network again
        vars(other).update(vars(self), context_tokens=most_tokens, _topic=topic)
        return other

    def __reduce_ex__(self, protocol: Any) -> Any:
        return NeuralModel, self._arguments, {"context_tokens": self.context_tokens, "_topic": self._topic}

    def facts(self) -> dict[str, Any]:
        tokens = len(self.network.tokenizer)
        return {"kind": self.kind, "tokens": tokens, "parameters": self.network.parameters, "open_vocabulary": True}

    def start(self) -> State:
        return ((),)  # the document's sentences, of which the last is unfinished

    def step(self, state: State, word: str) -> tuple[float, State]:
        *earlier, current = state
        context = self.context(earlier)
        score = self._sentence_scores(context, [*current, word])[-1]
        return float(score), (*state, ()) if word == END_WORD else (*earlier, (*current, word))

    def token_scores(self, corpus: Corpus) -> np.ndarray:
        scores: list[float] = []
        for document in corpus.documents():
            earlier: list[list[str]] = []
            ends = [place + 1 for place, word in enumerate(document) if word == END_WORD]
            for start, stop in zip([0, *ends], ends, strict=False):
                context = self.context(earlier)
                scores += self._sentence_scores(context, document[start:stop])
                earlier.append(document[start : stop - 1])
        return np.array(scores)

    def context(self, sentences: Sentences, topic: str | None = None, most_tokens: int | None = None) -> list[int]:
        """Internal: the tokens before a sentence. The window moves in long steps, so that most calls reuse the last."""
        topic = self._topic if topic is None else topic
        most_tokens = min(self.context_tokens if most_tokens is None else most_tokens, self.network.positions // 4)
        said = [token for sentence in sentences for token in self._sentence_tokens(sentence)]
        step = max(most_tokens // 2, 1)
        start = -(-max(len(said) - most_tokens, 0) // step) * step
        about = self._encoded(topic.strip() + "\n\n")[: self.network.positions // 4] if topic.strip() else []
        return [*self._opening, *about, *said[start:]]

    def _sentence_tokens(self, words: Sequence[str]) -> list[int]:
        spellings = (self.spelling(word, not place) for place, word in enumerate([*words, END_WORD]))
        return [token for spelling in spellings for token in spelling.tokens]

    def _sentence_scores(self, context: list[int], words: Sequence[str]) -> list[float]:
        """Score the words a stretch at a time, so that even a very long line fits the network."""
        scores: list[float] = []
        room = min(_TOKENS_AT_ONCE, self.network.positions // 4)
        while len(scores) < len(words):
            tree = WordTree(self)
            node = ROOT
            for place in range(len(scores), len(words)):
                tree.ask(node, words[place], not place)
                node = tree.after(node, words[place], not place)
                if len(tree.tokens) >= room:
                    break
            scores += tree.scores(context).tolist()
            context = [*context, *tree.tokens.tokens][-2 * room :]
        return scores

    def _spelling(self, word: str, opens: bool) -> Spelling:
        if word == END_WORD:
            first, *others = dict.fromkeys(self._encoded(f"a{mark}")[-1] for mark in _END_MARKS)
            return Spelling((first,), tuple(others))
        plain = word.replace("_", " ")
        plain = plain.lower() if plain.isupper() else plain
        capital = plain[:1].upper() + plain[1:]
        forms = [tuple(self._encoded_after_a_word(form)[: self.network.positions // 8]) for form in (plain, capital)]
        # Tokenizers number their commonest tokens first, so the shorter and lower form is the usual one.
        usual = forms[1] if opens else min(forms, key=lambda tokens: (len(tokens), sum(tokens)))
        rivals = dict.fromkeys(form[0] for form in forms if len(form) == 1 and form != usual)
        return Spelling(usual, tuple(rivals))

    def _encoded_after_a_word(self, word: str) -> list[int]:
        """Return a word's tokens as they are within a sentence. By itself, some tokenizers would add a space piece."""
        before = self._encoded("a")
        both = self._encoded(f"a {word}")
        return both[len(before) :] if both[: len(before)] == before and both != before else self._encoded(f" {word}")

    def _encoded(self, text: str) -> list[int]:
        """Return a text's tokens. What looks like one of the model's control tokens stays text."""
        tokenizer = self.network.tokenizer
        return list(tokenizer.encode(text, add_special_tokens=False, split_special_tokens=True, verbose=False))
