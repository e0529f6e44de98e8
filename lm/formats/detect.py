"""Loading a model by its content, and saving it by its name."""

from pathlib import Path

from lm.automaton import Automaton
from lm.formats import sphinx
from lm.formats.native import read_native, write_native
from lm.grammar.files import grammar_syntax, read_grammar
from lm.model import LanguageModel
from lm.ngram.compile import listed_ngrams, to_automaton
from vinsa_support.errors import FileError, StrPath
from vinsa_support.files.opening import read_bytes
from vinsa_support.files.outputs import is_standard_output
from vinsa_support.files.store import is_store
from vinsa_support.files.text import plain_suffix
from vinsa_support.hub import is_network
from vinsa_support.type_checks import checks_types

_FOREIGN = {
    b"mmap lm http": ("a KenLM binary", "Give the ARPA file that it was built from"),
    b"Darpa Trigram LM": ("a Sphinx DMP file", "Convert it to ARPA with pocketsphinx_lm_convert"),
    b"SRILM_BINARY": ("a SRILM binary", "Convert it to ARPA with ngram -write-lm"),
    b"\xd6\xfd\xb2\x7e": ("an OpenFst binary", "Give the ARPA file that it was built from"),
    b"RIFF": ("audio", "Give a language model here"),
}


@checks_types
def load(path: StrPath) -> LanguageModel:
    """Open an ARPA file (plain or compressed), a Sphinx binary LM, a grammar, a native model or a neural one.

    Args:
        path: The file to read; or for a neural model, its folder or its name on the Hugging Face hub.
    """
    if is_network(path):
        from lm.neural.model import NeuralModel

        return NeuralModel(path)
    head = read_bytes(path, 32) if Path(path).is_file() else b""  # peeking would consume a pipe
    if is_store(head):
        return read_native(path)
    if head.startswith(sphinx.SIGNATURE):
        return to_automaton(sphinx.read_sphinx(path), consume=True)
    for signature, (kind, remedy) in _FOREIGN.items():
        if signature in head[: len(signature) + 4]:
            raise FileError(path, f"this is {kind}, which cannot be read as a language model", remedy)
    if head and grammar_syntax(path):
        return read_grammar(path)
    from lm.formats.arpa import read_arpa  # imports numba, which the native format does without

    return to_automaton(read_arpa(path), consume=True)


@checks_types
def save(model: LanguageModel, path: StrPath) -> None:
    """Write ARPA where the name ends in `.arpa` or `.arpa.gz`, or for an n-gram is `-`; else the native format.

    Args:
        model: The language model.
        path: The file to write.
    """
    is_ngram = isinstance(model, Automaton) and model.is_ngram
    if not wants_arpa(path, is_ngram):
        write_native(model, path)
    elif isinstance(model, Automaton) and is_ngram:
        from lm.formats.arpa import write_arpa

        write_arpa(path, model.vocabulary, model.facts()["ngrams"], listed_ngrams(model))
    else:
        raise FileError(path, "ARPA can hold only a plain n-gram", "Use another ending, such as .vlm")


def wants_arpa(path: StrPath, is_ngram: bool) -> bool:
    return plain_suffix(path) == ".arpa" or (is_ngram and is_standard_output(path))
