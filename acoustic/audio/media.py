"""The sound of phone recordings and video files, through PyAV: the `media` extra."""

from collections.abc import Iterator
from importlib.util import find_spec
from itertools import groupby
from typing import Any

import numpy as np

from vinsa_support.errors import FileError, StrPath, warn

# Only containers that hold their own sound. FFmpeg's playlists would open other files, or the network.
_CONTAINERS = "mov,mp4,m4a,3gp,matroska,webm,asf,amr,aac,avi,flv,mpeg,ogg,wav,wv,shn,mp3,nistsphere,mpegts,ac3,eac3,caf"
_WITHOUT_TIMES = "aac", "ac3", "eac3", "mp3"  # FFmpeg counts theirs at the first rate, which may not last
_DEFAULT_TRACK = 1  # a bit of its disposition
_WHOLE_SHARE = 0.97
_SHORT_SECONDS = 0.2
_GAP_SECONDS = 0.1
_MAX_GAP_SECONDS = 3600.0


def can_read_media() -> bool:
    return find_spec("av") is not None


class MediaFile:
    """A file's default audio track."""

    def __init__(self, stream: Any, path: StrPath, bare_format: str | None = None) -> None:
        import av

        self._path = path
        self._errors = av.FFmpegError
        try:
            self._container: Any = _open_container(stream, bare_format)
        except av.FFmpegError as error:
            raise FileError(path, f"damaged or cut short ({error.strerror})", "Get a complete copy") from None
        tracks = [
            track for track in self._container.streams.audio if track.codec_context and track.codec_context.sample_rate
        ]
        if not tracks:
            self._container.close()
            raise FileError(path, "it has no sound track that can be decoded", "Check the recording")
        self._track = next((track for track in tracks if track.disposition.value & _DEFAULT_TRACK), tracks[0])
        self.samplerate = int(self._track.codec_context.sample_rate)
        self._damaged_packets = 0
        self.position = 0

    def close(self) -> None:
        self._container.close()

    def blocks_from(self, first: int) -> Iterator[np.ndarray]:
        for block in self._blocks():
            wanted = block[max(first - self.position, 0) :]
            self.position += len(block)
            yield wanted

    def _blocks(self) -> Iterator[np.ndarray]:
        """Yield blocks of `float32[samples, channels]`.

        A late start or a gap is filled with zeros, so that times match the picture.
        """
        given = 0
        origin = (self._container.start_time or 0) / 1e6
        for time, block in self._timed_blocks():
            gap = time - origin - given / self.samplerate
            if _GAP_SECONDS < gap < _MAX_GAP_SECONDS:
                if given:
                    warn(f"{self._path}: its sound has gaps, which are read as silence.")
                for _ in range(round(100 * gap)):
                    yield np.zeros((self.samplerate // 100, block.shape[1]), np.float32)
                    given += self.samplerate // 100
            yield block
            given += len(block)
        seconds = given / self.samplerate
        declared = self._declared_seconds()
        if self._damaged_packets and not given:
            raise FileError(self._path, "its sound cannot be decoded", "Get a complete copy")
        if self._damaged_packets:
            warn(f"{self._path}: damaged in {self._damaged_packets:,} place(s). The other {seconds:.1f} s is decoded.")
        elif seconds < _WHOLE_SHARE * declared - _SHORT_SECONDS:
            warn(f"{self._path}: cut short, with {seconds:.1f} of the {declared:.1f} s that it declares.")

    def _timed_blocks(self) -> Iterator[tuple[float, np.ndarray]]:
        """Yield the sound at the first rate and with the first channels, however those change part-way."""
        import av

        has_times = self._container.format.name not in _WITHOUT_TIMES
        layout = self._track.codec_context.layout.name
        for _, frames in groupby(
            self._frames(), lambda frame: (frame.sample_rate, frame.layout.name, frame.format.name)
        ):
            resampler = av.AudioResampler("fltp", layout, self.samplerate)
            for frame in frames:
                for part in resampler.resample(frame):
                    yield (frame.time or 0) if has_times else 0, part.to_ndarray().T
            for part in resampler.resample(None):
                yield 0, part.to_ndarray().T

    def _frames(self) -> Iterator[Any]:
        """Yield the frames of all the packets that can be decoded, and count the others."""
        try:
            for packet in self._container.demux(self._track):
                try:
                    yield from packet.decode()
                except (self._errors, ValueError):
                    self._damaged_packets += 1
        except (self._errors, ValueError, IndexError):
            self._damaged_packets += 1

    def _declared_seconds(self) -> float:
        if self._track.duration and self._track.time_base:
            return float(self._track.duration * self._track.time_base)
        return (self._container.duration or 0) / 1e6 if len(self._container.streams) == 1 else 0.0


def _open_container(stream: Any, bare_format: str | None) -> Any:
    import av

    # Before version 19, a tag that is not UTF-8 is an error unless this argument says otherwise.
    leniency: Any = {"metadata_errors": "ignore"} if int(av.__version__.partition(".")[0]) < 19 else {}
    return av.open(stream, "r", bare_format, options={"format_whitelist": bare_format or _CONTAINERS}, **leniency)
