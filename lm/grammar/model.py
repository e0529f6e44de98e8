"""A grammar, which is also a language model."""

import logging
import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from lm.automaton import Automaton
from lm.grammar.chart import ChartParser
from lm.grammar.forest import Forest
from lm.grammar.rules import PHRASES, Rule, RuleSet, Symbol, is_helper, normalized
from lm.grammar.trees import Tag, Tree, count_rules, read_trees
from lm.model import LanguageModel, Lists, Parts, Slots, State
from lm.text.corpus import Text, read_nonempty_corpus, text_lines
from lm.text.prose import as_spoken
from lm.text.vocabulary import BEGIN_WORD, END_WORD, Vocabulary
from vinsa_support.errors import FileError, StrPath, require, warn

if TYPE_CHECKING:  # these need scipy, which parsing and decoding with an n-gram do without
    from lm.grammar.islands import Probabilities, Theory
    from lm.grammar.normal_form import NormalForm

MAX_PARSE_WORDS = 200


class Grammar(LanguageModel):
    """A weighted context-free grammar. Get one from `read_grammar` or `from_trees`.

    Words match in any case. As a language model it predicts each word by prefix probabilities.
    """

    kind = "grammar"
    is_grammar = True
    has_slots = True
    is_adaptive = False

    def __init__(self, rules: RuleSet) -> None:
        self.rules = rules.useful()
        if not self.rules.rules:
            raise FileError(rules.source, "the grammar allows no sentence", "Give each recursive rule a way to end")
        if {BEGIN_WORD, END_WORD} & set(self.rules.words):
            raise FileError(rules.source, "it uses <s> or </s> as a word", "Remove them; they are implied")
        self.vocabulary = Vocabulary(self.rules.words)

    @classmethod
    def from_trees(cls, trees: StrPath | Iterable[Tree]) -> Self:
        """Estimate a PCFG from a file of bracketed trees, or from `Tree`s.

        Args:
            trees: The file, or the trees.
        """
        return cls(count_rules(read_trees(trees) if isinstance(trees, str | os.PathLike) else trees))

    def parse(self, sentence: str | Sequence[str]) -> Forest:
        """Return all the parses of a sentence.

        Args:
            sentence: Its words, as a string or a list.
        """
        words = self._spelled(sentence)
        require(
            len(words) <= MAX_PARSE_WORDS, f"At most {MAX_PARSE_WORDS} words can be parsed at once. Split the text."
        )
        return self._parser.parse(words)

    def tags(self, sentence: str | Sequence[str], offset: int = 0) -> list[Tag]:
        """Return the JSGF tags of the best parse, in the order that they end. Places count from `offset`.

        Args:
            sentence: Its words, as a string or a list.
            offset: The place of the first word.
        """
        tree = self.parse(sentence)._best_with_helpers() if self.rules.tags else None
        return list(self._tags_in(tree, offset)) if tree else []

    def slots(self, words: Sequence[str], offset: int = 0) -> Slots:
        phrase = self._phrases.get(tuple(self._spelled(words))) if self.rules.start == PHRASES else None
        return Slots(tags=self.tags(words, offset), phrase=phrase)

    def takes_list(self, name: str) -> bool:
        return self.rules.mentions(name)

    def with_lists(self, lists: Lists) -> "Grammar":
        return Grammar(self.rules.with_lists(lists)) if lists else self

    def theory(self, pattern: str | Sequence[str]) -> "Theory":
        """Words and gaps: `_` is any one word, `_3` any three, and `...` at one end any number.

        With ranges such as `_2-4` it is the most probable choice of lengths, whose probability bounds them all.

        Args:
            pattern: A string or a list of them.
        """
        from lm.grammar.islands import theories

        return max(
            theories(self._probabilities, self._spelled(pattern)), key=lambda candidate: candidate.log_probability
        )

    def in_normal_form(self) -> "Grammar":
        """Return the grammar in Chomsky normal form.

        Probability that went to endless derivations is shared among the sentences.
        """
        return Grammar(self._normal_form.as_rules(self.rules.source))

    def trained(
        self, text: Text, iterations: int = 10, *, layout: str | None = None, normalize: bool | None = None
    ) -> "Grammar":
        """Return the grammar with its probabilities re-estimated on plain text by inside-outside.

        The result is in normal form.

        Args:
            text: A file, or a list of sentences (str) and files (Path).
            iterations: How many rounds.
            layout: The name of the files' layout, such as kaldi, trn or plain. By default it is told from each file.
            normalize: Turn the text into spoken words, or never. By default that is done if it is written.
        """
        text = as_spoken(text, normalize, layout)
        from lm.grammar.inside_outside import reestimate
        from lm.grammar.islands import MAX_LENGTH

        require(iterations >= 1, f"The iterations must be at least 1, not {iterations}.")
        form = self._normal_form
        lines = [self._spelled(line) for line in text_lines(read_nonempty_corpus(text)) if line]
        usable = (words for words in lines if len(words) <= MAX_LENGTH and set(words) <= form.words.keys())
        sentences = Counter(tuple(form.words[word] for word in words) for words in usable)
        for iteration in range(1, iterations + 1):
            form, likelihood, unparsed = reestimate(form, sentences)
            require(unparsed < sentences.total(), "The grammar parses no sentence of the text. Check that they match.")
            logging.getLogger("vinsa").info("Iteration %d: log-likelihood %.3f", iteration, likelihood)
        if left_out := len(lines) - sentences.total() + unparsed:
            warn(
                f"{left_out:,} of {len(lines):,} sentences have no parse or over {MAX_LENGTH} words, and were left out."
            )
        return Grammar(form.as_rules(self.rules.source))

    def start(self) -> State:
        return ()

    def step(self, state: State, word: str) -> tuple[float, State]:
        probabilities = self._probabilities
        ends = word == END_WORD
        after = state if ends else (*state, word)
        score = probabilities.log_probability(after, open_end=not ends)
        if score > -math.inf:
            score -= probabilities.log_probability(state, open_end=True)
        return score, () if ends else after

    def automaton(self) -> Automaton:
        return self._compiled

    def facts(self) -> dict[str, Any]:
        return super().facts() | {
            "symbols": sum(not is_helper(name) for name in self.rules.by_head),
            "rules": len(self.rules.rules),
        }

    def parts(self) -> Parts:
        return Parts({"start": self.rules.start, "rules": self.rules.rules, "tags": dict(self.rules.tags)}, {})

    @classmethod
    def from_parts(cls, parts: Parts) -> Self:
        rules = (
            Rule(str(head), tuple(Symbol(str(name), bool(is_word)) for name, is_word in body), abs(float(share)))
            for head, body, share in parts.settings["rules"]
        )
        return cls(RuleSet(str(parts.settings["start"]), normalized(rules), dict(parts.settings["tags"])))

    def _spelled(self, sentence: str | Sequence[str]) -> list[str]:
        return self.vocabulary.in_own_case(sentence.split() if isinstance(sentence, str) else sentence)

    def _tags_in(self, tree: Tree, first: int) -> Iterator[Tag]:
        stop = first
        for child in tree.children:
            if isinstance(child, Tree):
                yield from self._tags_in(child, stop)
            stop += 1 if isinstance(child, str) else len(child.words())
        if tree.label in self.rules.tags:
            yield Tag(tag=self.rules.tags[tree.label], text=self._as_written(tree), first=first, stop=stop)

    def _as_written(self, node: Tree | str) -> str:
        """Return the words below a node, with each entry of a list as it was written."""
        if isinstance(node, str):
            return node
        return self.rules.written.get(node.label) or " ".join(filter(None, map(self._as_written, node.children)))

    @cached_property
    def _phrases(self) -> dict[tuple[str, ...], str]:
        written = self.rules.written
        readings = [rule for rule in reversed(self.rules.rules) if rule.head in written]  # so that the first one wins
        return {tuple(symbol.name for symbol in rule.body): written[rule.head] for rule in readings}

    @cached_property
    def _parser(self) -> ChartParser:
        return ChartParser(self.rules)

    @cached_property
    def _compiled(self) -> Automaton:
        from lm.grammar.finite_state import compile_rules

        return compile_rules(self.rules)

    @cached_property
    def _normal_form(self) -> "NormalForm":
        from lm.grammar.normal_form import normal_form

        return normal_form(self.rules)

    @cached_property
    def _probabilities(self) -> "Probabilities":
        from lm.grammar.islands import Probabilities

        return Probabilities(self._normal_form)
