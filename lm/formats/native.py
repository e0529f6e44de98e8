"""The native format: an automaton's arrays as they are, opened by memory map."""

from lm.arcs import Arcs
from lm.automaton import Automaton
from lm.vocabulary import Vocabulary
from vinsa_support.errors import StrPath, VinsaError
from vinsa_support.store import load_arrays, pack_words, save_arrays, unpack_words

KIND = "language model"
VERSION = 1


def write_native(model: Automaton, path: StrPath) -> None:
    arrays = model.arcs._asdict() | {"vocabulary": pack_words(model.vocabulary)}
    settings = {"type": "automaton", "start_state": model.start_state, "history_starts": model.history_starts}
    save_arrays(path, KIND, VERSION, arrays, settings)


def read_native(path: StrPath) -> Automaton:
    stored = load_arrays(path)
    stored.expect(KIND, VERSION)
    try:
        return Automaton(
            Vocabulary(unpack_words(stored.arrays["vocabulary"])),
            Arcs(*(stored.arrays[name] for name in Arcs._fields)),
            int(stored.settings["start_state"]),
            history_starts=[int(start) for start in stored.settings["history_starts"]],
        )
    except VinsaError as fault:
        raise stored.damaged(str(fault)) from None
    except (KeyError, TypeError, ValueError):
        raise stored.damaged("a part is missing or of the wrong type") from None
