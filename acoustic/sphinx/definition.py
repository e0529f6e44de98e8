"""Reads `mdef`, binary or text: the phones, and the tied states of each phone in each context."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from acoustic.hmm import FIRST, INSIDE, LAST, MAX_PHONES, ONLY, HmmSet
from vinsa_support.errors import FileError, excerpt
from vinsa_support.files.binary import BinaryReader
from vinsa_support.files.opening import read_bytes
from vinsa_support.files.text import read_lines

_POSITIONS = {"i": INSIDE, "b": FIRST, "e": LAST, "s": ONLY}
_BINARY_PHONE = np.dtype([("sequence", "i4"), ("matrix", "i4"), ("context", "u1", 4)])
_REMEDY = "Get a complete, intact copy of the model"


class Definition(NamedTuple):
    """Rows are the base phones, then the triphones."""

    phones: list[str]
    is_filler: np.ndarray  # bool[phone]
    contexts: np.ndarray  # [triphone, (position, phone, left, right)]
    matrix: np.ndarray  # [row]
    sequence: np.ndarray  # [row] -> index into `sequences`
    sequences: np.ndarray  # [sequence, state] -> tied state


def read_hmms(path: Path, transitions: np.ndarray, state_count: int) -> HmmSet:
    binary = read_bytes(path, 4) in (b"BMDF", b"FDMB")
    definition = _read_binary(path) if binary else _read_text(path)
    if problem := _fault(definition, transitions, state_count):
        raise FileError(path, problem, _REMEDY)
    phone_count = len(definition.phones)
    silence = definition.phones.index("SIL")
    base_phone = np.concatenate([np.arange(phone_count), definition.contexts[:, 1]])
    identity = (definition.sequence.astype(np.int64) * len(transitions) + definition.matrix) * phone_count
    _, example_row, hmm_of_row = np.unique(identity + base_phone, return_index=True, return_inverse=True)
    return HmmSet(
        phones=tuple(definition.phones),
        silence=silence,
        lookup=_lookup(definition, hmm_of_row, silence),
        base_phone=base_phone[example_row].astype(np.int32),
        states=definition.sequences[definition.sequence[example_row]].astype(np.int32),
        matrix=definition.matrix[example_row].astype(np.int32),
        transitions=transitions,
    )


def _lookup(definition: Definition, hmm_of_row: np.ndarray, silence: int) -> np.ndarray:
    """Fill in a missing triphone from the other word positions, else from its base phone."""
    count = len(definition.phones)
    listed = np.full((4, count, count, count), -1, np.int32)
    listed[tuple(definition.contexts.T)] = hmm_of_row[count:]
    lookup = listed
    for substitute in (*listed, hmm_of_row[:count, None, None].astype(np.int32)):
        lookup = np.where(lookup >= 0, lookup, substitute)
    as_context = np.where(definition.is_filler, silence, np.arange(count))
    return np.ascontiguousarray(lookup[:, :, as_context][:, :, :, as_context])


def _fault(definition: Definition, transitions: np.ndarray, state_count: int) -> str | None:
    def within(indices: np.ndarray, count: int) -> bool:
        return not indices.size or bool(indices.min() >= 0 and indices.max() < count)

    if len(definition.phones) > MAX_PHONES:
        return f"it has more than {MAX_PHONES} phones"
    if "SIL" not in definition.phones:
        return "it has no phone SIL"
    if not (within(definition.contexts[:, 0], 4) and within(definition.contexts[:, 1:], len(definition.phones))):
        return "a triphone names a phone that does not exist"
    if definition.sequences.shape[1] != transitions.shape[1] or not within(definition.matrix, len(transitions)):
        return "it does not match the transition matrices"
    if not (within(definition.sequence, len(definition.sequences)) and within(definition.sequences, state_count)):
        return "it names states that the mixture weights lack"
    return None


def _read_binary(path: Path) -> Definition:
    reader = BinaryReader(path)
    reader.byte_order = "<" if reader.take(4) == b"BMDF" else ">"
    _version, description_length = reader.integers(2)
    reader.take(description_length)
    phone_count, rows, length, _, _, _, sequence_count, _, tree_nodes, _ = reader.integers(10)
    if not (0 < phone_count <= rows and length > 0):
        raise reader.damaged("the declared sizes are impossible, or HMMs differ in length")
    phones = [reader.until(b"\0").decode(errors="replace") for _ in range(phone_count)]
    reader.take(-reader.position % 4)
    reader.take(8 * tree_nodes)
    table = reader.array(_BINARY_PHONE, rows)
    if reader.integer() != sequence_count * length:
        raise reader.damaged("the declared sizes disagree")
    sequences = reader.array("u2", sequence_count * length).reshape(-1, length)
    is_filler = table["context"][:phone_count, 0] != 0
    contexts = table["context"][phone_count:]
    return Definition(phones, is_filler, contexts, table["matrix"], table["sequence"], sequences)


def _read_text(path: Path) -> Definition:
    phones: dict[str, int] = {}
    sequences: dict[tuple[int, ...], int] = {}
    contexts: list[tuple[int, ...]] = []
    is_filler = []
    matrices = []
    sequence_of_row = []
    declared_rows = 0
    for number, line in read_lines(path):
        fields = line.split()
        if line.startswith("#") or len(fields) < 2:
            continue
        try:
            if len(fields) == 2:
                declared_rows += int(fields[0]) if fields[1] in ("n_base", "n_tri") else 0
                continue
            phone, left, right, position, attribute, matrix, *states, _exit = fields
            if left == "-" and not contexts and phone not in phones:
                phones[phone] = len(phones)
                is_filler.append(attribute == "filler")
            else:
                contexts.append((_POSITIONS[position], phones[phone], phones[left], phones[right]))
            matrices.append(np.int32(matrix))
            sequence = tuple(np.array(states, np.int32).tolist())
            sequence_of_row.append(sequences.setdefault(sequence, len(sequences)))
        except (ValueError, KeyError, OverflowError):
            raise FileError(path, f"cannot read the phone {excerpt(line)}", _REMEDY, number) from None
    if len(matrices) != declared_rows or len({len(sequence) for sequence in sequences}) != 1:
        raise FileError(path, "it is cut short, or its HMMs differ in length", _REMEDY)
    return Definition(
        list(phones),
        np.array(is_filler),
        np.array(contexts, int).reshape(-1, 4),
        np.array(matrices),
        np.array(sequence_of_row),
        np.array(list(sequences)),
    )
