"""Readers of Sphinx's binary parameter files: Gaussians, mixture weights and transitions."""

import math
from pathlib import Path

import numpy as np

from acoustic.hmm import MAX_HMM_STATES
from vinsa_support.errors import FileError
from vinsa_support.files.binary import BinaryReader

_BYTE_ORDER_MARK = 0x11223344
_MAX_STREAMS = 4  # the scorer multiplies the streams' mixtures in float32
_WEIGHT_FLOOR = 1e-8
_SENDUMP_NATS = 1024 * math.log(1.0001)


def read_gaussians(path: Path) -> tuple[np.ndarray, ...]:
    """Read `means` or `variances` as one `[codebook, Gaussian, dimension]` array per stream."""
    reader = _open(path)
    codebooks, streams, gaussians = _sizes(reader, 3)
    if streams > _MAX_STREAMS:
        raise FileError(path, f"{streams} feature streams is more than {_MAX_STREAMS}", "Use another model")
    widths = _sizes(reader, streams)
    values = _values(reader, codebooks, gaussians * sum(widths))
    parts = np.split(values, gaussians * np.cumsum(widths[:-1], dtype=int), axis=1)
    return tuple(part.reshape(codebooks, gaussians, -1) for part in parts)


def read_projection(path: Path) -> np.ndarray:
    """Read `feature_transform` as `[output, input]`. It may hold several matrices, of which the first is used."""
    reader = _open(path)
    return np.asarray(_values(reader, *_sizes(reader, 3))[0])


def read_transitions(path: Path) -> np.ndarray:
    """Return log probabilities `[matrix, from state, to state or exit]`."""
    reader = _open(path)
    matrices, rows, columns = _sizes(reader, 3)
    counts = _values(reader, matrices, rows, columns).astype(np.float64)
    if columns != rows + 1 or counts.min() < 0 or not counts.sum(axis=2).all():
        raise reader.damaged("these are not transition matrices")
    if rows > MAX_HMM_STATES or np.tril(counts, -1).any() or np.triu(counts, 3).any():
        problem = f"only left-to-right HMMs of up to {MAX_HMM_STATES} states that skip at most one are supported"
        raise FileError(path, problem, "Use another model")
    with np.errstate(divide="ignore"):
        return np.log(counts / counts.sum(axis=2, keepdims=True)).astype(np.float32)


def read_mixture_weights(path: Path) -> np.ndarray:
    """Return probabilities `[stream, state, Gaussian]`."""
    reader = _open(path)
    counts = _values(reader, *_sizes(reader, 3)).transpose(1, 0, 2).astype(np.float64)
    if counts.min() < 0:
        raise reader.damaged("a weight is negative")
    totals = np.maximum(counts.sum(axis=2, keepdims=True), 1e-300)
    return np.maximum(counts / totals, _WEIGHT_FLOOR).astype(np.float32)


def read_sendump(path: Path, streams: int) -> np.ndarray:
    """Return probabilities `[stream, state, Gaussian]` from their one-byte form."""
    reader = BinaryReader(path)
    if not 0 < int.from_bytes(reader.data[:4], "little") < 1 << 16:
        reader.byte_order = ">"
    header = {}
    while length := reader.integer():
        name, _, value = reader.take(length).rstrip(b"\0").partition(b" ")
        if value.strip().isdigit() and len(value) < 10:
            header[name] = int(value)
    if header.get(b"cluster_count"):
        codes = _clustered_codes(reader, header, streams)
    else:
        gaussians, states = _sizes(reader, 2)
        codes = reader.array("u1", streams * gaussians * states).reshape(streams, gaussians, states)
    weights = np.maximum(np.exp(-_SENDUMP_NATS * np.arange(256)), _WEIGHT_FLOOR).astype(np.float32)
    return weights[codes.transpose(0, 2, 1)]


def _clustered_codes(reader: BinaryReader, header: dict[bytes, int], streams: int) -> np.ndarray:
    """Read sixteen codes, and then four bits for each weight that choose among them. The low four come first."""
    gaussians = header.get(b"mixture_count", 0)
    states = header.get(b"model_count", 0)
    if header[b"cluster_count"] not in (15, 16) or header.get(b"cluster_bits") != 4 or not gaussians * states:
        raise reader.damaged("its weights are clustered, but not in four bits")
    centres = reader.array("u1", 16)
    pairs = reader.array("u1", streams * gaussians * ((states + 1) // 2)).reshape(streams, gaussians, -1)
    return np.asarray(centres[np.stack([pairs & 15, pairs >> 4], axis=3).reshape(streams, gaussians, -1)[..., :states]])


def _open(path: Path) -> BinaryReader:
    reader = BinaryReader(path)
    reader.until(b"endhdr\n")
    mark = reader.take(4)
    if mark == _BYTE_ORDER_MARK.to_bytes(4, "big"):
        reader.byte_order = ">"
    elif mark != _BYTE_ORDER_MARK.to_bytes(4, "little"):
        raise reader.damaged("the byte-order mark is missing")
    return reader


def _sizes(reader: BinaryReader, count: int) -> list[int]:
    sizes = reader.integers(count)
    if min(sizes) < 1:
        raise reader.damaged("a declared size is not positive")
    return sizes


def _values(reader: BinaryReader, *shape: int) -> np.ndarray:
    if reader.integer() != math.prod(shape):
        raise reader.damaged("the declared sizes disagree")
    values = reader.array("f4", math.prod(shape)).astype(np.float32)
    if not np.isfinite(values).all():
        raise reader.damaged("a value is not a number")
    return values.reshape(shape)
