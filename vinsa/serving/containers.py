"""Audio that a client sends with a header. That of a WAV file is obeyed, and any other is refused by name."""

import io

from acoustic.audio.pipes import WavLayout, read_wav_header
from vinsa_support.errors import VinsaError, require

_MARKS = {
    b"OggS": "Ogg",
    b"\x1aE\xdf\xa3": "WebM",
    b"fLaC": "FLAC",
    b"ID3": "MP3",
    b"NIST_1A": "SPHERE",
    b"#!AMR": "AMR",
}
_REMEDY = "Send bare samples, or a WAV file of PCM, mu-law or A-law."


def wav_header(message: bytes, is_first: bool) -> tuple[int, WavLayout] | None:
    """Return the length of the header with which a message starts, and what it says; or None if it has none."""
    if is_first:
        names = [name for mark, name in _MARKS.items() if message.startswith(mark)]
        for name in ["MP4"] if message[4:8] == b"ftyp" else names:
            raise VinsaError(f"This audio is {name}, which the server does not take. {_REMEDY}")
    if not (message.startswith(b"RIFF") and message[8:12] == b"WAVE"):
        return None
    head, layout = read_wav_header(io.BytesIO(message))
    require(layout, f"This WAV file is compressed, or its header is not all in one message. {_REMEDY}")
    return layout and (len(head), layout)
