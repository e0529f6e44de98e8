"""The sound of phone recordings and video files, through PyAV: the `media` extra."""

from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np

from vinsa_support.errors import FileError, StrPath, warn

# Only containers that hold their own sound. FFmpeg's playlists would open other files, or the network.
_CONTAINERS = "mov,mp4,m4a,3gp,matroska,webm,asf,amr,aac,avi,flv,mpeg,ogg,wav,wv,shn,mp3,nistsphere,mpegts,ac3,eac3,caf"
_DEFAULT_TRACK = 1  # a bit of its disposition
_WHOLE_SHARE = 0.97
_SHORT_SECONDS = 0.2
_GAP_SECONDS = 0.1
_MAX_GAP_SECONDS = 3600.0


def can_read_media() -> bool:
    return find_spec("av") is not None


class MediaFile:
    """Its default audio track, with as much of `soundfile.SoundFile` as reading needs."""

    def __init__(self, stream: Any, path: StrPath) -> None:
        import av

        self._path = path
        self._errors = av.FFmpegError
        try:
            self._container: Any = _open_container(stream)
        except av.FFmpegError as error:
            raise FileError(path, f"damaged or cut short ({error.strerror})", "Get a complete copy") from None
        tracks = [
            track for track in self._container.streams.audio if track.codec_context and track.codec_context.sample_rate
        ]
        if not tracks:
            self._container.close()
            raise FileError(path, "it has no sound track that can be decoded", "Check the recording")
        self._track = next((track for track in tracks if _is_default(track)), tracks[0])
        self.samplerate = int(self._track.codec_context.sample_rate)
        self._resampler = av.AudioResampler("fltp", rate=self.samplerate)

    def __enter__(self) -> "MediaFile":
        return self

    def __exit__(self, *_: object) -> None:
        self._container.close()

    def blocks(self) -> Iterator[np.ndarray]:
        """Yield blocks of `float32[samples, channels]`.

        A late start or a gap is filled with zeros, so that times match the picture.
        """
        given = 0
        origin = (self._container.start_time or 0) / 1e6
        try:
            for frame in self._container.decode(self._track):
                gap = (frame.time or 0) - origin - given / self.samplerate
                for part in self._resampler.resample(frame):
                    block = part.to_ndarray().T
                    if _GAP_SECONDS < gap < _MAX_GAP_SECONDS:
                        if given:
                            warn(f"{self._path}: its sound has gaps, which are read as silence.")
                        for _ in range(round(100 * gap)):
                            count = self.samplerate // 100
                            yield np.zeros((count, block.shape[1]), np.float32)
                            given += count
                    yield block
                    given = given + len(block)
                    gap = 0
        except (self._errors, ValueError) as error:
            if not given:
                raise FileError(self._path, f"its sound cannot be decoded ({error})", "Get a complete copy") from None
            warn(f"{self._path}: damaged after {given / self.samplerate:.1f} s. That much is decoded.")
            return
        declared = self._declared_seconds()
        if given / self.samplerate < _WHOLE_SHARE * declared - _SHORT_SECONDS:
            warn(
                f"{self._path}: cut short, with {given / self.samplerate:.1f} of the {declared:.1f} s that it declares."
            )

    def _declared_seconds(self) -> float:
        if self._track.duration and self._track.time_base:
            return float(self._track.duration * self._track.time_base)
        return (self._container.duration or 0) / 1e6 if len(self._container.streams) == 1 else 0.0


def _open_container(stream: Any) -> Any:
    import av

    # Before version 19, a tag that is not UTF-8 is an error unless this argument says otherwise.
    leniency: Any = {"metadata_errors": "ignore"} if int(av.__version__.partition(".")[0]) < 19 else {}
    return av.open(stream, "r", options={"format_whitelist": _CONTAINERS}, **leniency)


def _is_default(track: Any) -> bool:
    disposition = getattr(track, "disposition", 0)
    return bool(getattr(disposition, "value", disposition) & _DEFAULT_TRACK)
