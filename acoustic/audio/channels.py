"""Noticing when the mean of the channels is the wrong thing to decode, and telling their speakers apart."""

from collections.abc import Iterable, Iterator

import numpy as np

from vinsa_support.errors import VinsaError

_CANCELLED = 0.3  # of the energy that unrelated channels would sum to
_STEP_SECONDS = 0.1
_APART = 30.0  # the ratio of energies at which a sound belongs to one channel
_LEAST_ENERGY = 1e-5  # 50 dB below full scale
_LEAST_STEPS = 3
_ECHO_MARGIN = 4.0  # times the usual energy of another speaker's echo


class SeveralSpeakersError(VinsaError):
    """The channels hold different speakers. It is raised only for a caller who will take them one by one."""

    def __init__(self, channels: int) -> None:
        super().__init__("The channels hold different speakers.")
        self.channels = channels


def cancels(block: np.ndarray) -> bool:
    """Return whether one channel is the other with its sign reversed, as a miswired cable leaves them."""
    changes = np.diff(np.nan_to_num(block, nan=0, posinf=0, neginf=0).astype(np.float64), axis=0)
    return len(changes) > 100 and bool(np.square(changes.sum(axis=1)).sum() < _CANCELLED * np.square(changes).sum())


class Turns:
    """Counts the moments at which only one of the channels sounds."""

    def __init__(self, rate: int) -> None:
        self._step = round(_STEP_SECONDS * rate)
        self._alone: np.ndarray | int = 0

    def add(self, block: np.ndarray) -> None:
        steps = block[: len(block) // self._step * self._step].reshape(-1, self._step, block.shape[1])
        self._alone = self._alone + _sounds_alone(steps.var(axis=1)).sum(axis=0)

    @property
    def are_taken(self) -> bool:
        """Whether several channels have sounded alone for a while, as in a call with a speaker on each."""
        return bool(np.count_nonzero(self._alone >= _LEAST_STEPS) > 1)


def _sounds_alone(energies: np.ndarray) -> np.ndarray:
    """Return whether each of `[step, channel]` is far louder than all the other channels at that step."""
    runner_up = np.sort(energies, axis=1)[:, -2:-1]
    return np.asarray((energies > _LEAST_ENERGY) & (energies > _APART * runner_up))


def step_energies(blocks: Iterable[np.ndarray], rate: int) -> np.ndarray:
    """Return the energy of each step of one channel."""
    step = round(_STEP_SECONDS * rate)
    energies = []
    pending = np.zeros(0, np.float32)
    for block in blocks:
        pending = np.concatenate([pending, block])
        whole, pending = np.split(pending, [len(pending) // step * step])
        energies.append(whole.reshape(-1, step).var(axis=1))
    return np.concatenate(energies)


def echoes_by_channel(energies: np.ndarray) -> dict[int, np.ndarray]:
    """Return each channel that has a speaker, from 1, with the steps at which it only echoes another."""
    alone = _sounds_alone(energies)
    speakers = np.flatnonzero(alone.any(axis=0)).tolist()
    echoes = {channel + 1: np.zeros(len(energies), bool) for channel in speakers}
    for source in speakers:
        shares = np.median(energies[alone[:, source]] / energies[alone[:, source], source, None], axis=0)
        for channel in set(speakers) - {source}:
            echoes[channel + 1] |= energies[:, channel] < _ECHO_MARGIN * shares[channel] * energies[:, source]
    return echoes


def muted(blocks: Iterable[np.ndarray], rate: int, steps: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the blocks with silence at the steps that a mask selects."""
    position = 0
    for block in blocks:
        places = (position + np.arange(len(block))) // round(_STEP_SECONDS * rate)
        yield np.where(steps[np.minimum(places, len(steps) - 1)], np.float32(0), block)
        position += len(block)
