"""Training a language model from text."""

from lm.automaton import Automaton
from lm.corpus import Text, read_nonempty_corpus
from lm.ngram.compile import to_automaton
from lm.ngram.counts import count_ngrams
from lm.ngram.kneser_ney import kneser_ney
from lm.ngram.trie import MAX_ORDER
from vinsa_support.errors import require


def train(text: Text, *, order: int = 3) -> Automaton:
    """Train an interpolated modified Kneser-Ney n-gram on a file, or a list of sentences and Paths."""
    require(1 <= order <= MAX_ORDER, f"The order must be from 1 to {MAX_ORDER}, not {order}.")
    return to_automaton(kneser_ney(count_ngrams(read_nonempty_corpus(text), order)))
