"""A grammar, which is also a language model."""

import logging
import math
import os
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from lm.automaton import Automaton
from lm.grammar.chart import ChartParser
from lm.grammar.forest import Forest
from lm.grammar.rules import PHRASES, Rule, RuleSet, Symbol, is_helper, normalized
from lm.grammar.tags import tags_in, value_of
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
        self._latest_parse: tuple[object, Tree | None] = None, None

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
        tree = self._best_tree(tuple(self._spelled(sentence))) if self.rules.tags else None
        return list(tags_in(self.rules, tree, offset)) if tree else []

    def value(self, words: Sequence[str]) -> Any:
        """Internal: return the value of the one built-in rule or list entry in a sentence, if there is just one."""
        tree = self._best_tree(tuple(self._spelled(words)))
        return tree and value_of(self.rules, tree)

    def other_readings(self) -> dict[str, set[str]]:
        others: dict[str, set[str]] = {}
        for name, text in self.rules.written.items():
            readings = [{symbol.name for symbol in rule.body} for rule in self.rules.by_head.get(name, ())]
            if len(readings) > 1 and not any(map(str.isdigit, text)):  # the words of numbers tell entries apart too
                varying = set.union(*readings) - set.intersection(*readings)
                for word in varying:
                    others.setdefault(word, set()).update(varying)
        return others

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

    @cached_property
    def _phrases(self) -> dict[tuple[str, ...], str]:
        written = self.rules.written
        readings = [rule for rule in reversed(self.rules.rules) if rule.head in written]  # so that the first one wins
        return {tuple(symbol.name for symbol in rule.body): str(written[rule.head]) for rule in readings}

    def _best_tree(self, words: tuple[str, ...]) -> Tree | None:
        latest = self._latest_parse  # recognition asks twice for each sentence
        if latest[0] != words:
            latest = self._latest_parse = words, self.parse(words)._best_with_helpers()
        return latest[1]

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
