"""Every layout of a corpus means the same to every command."""

import json
import unicodedata

import numpy as np
import pytest
import soundfile

from tests.support import CLIP, CLIP_TEXT, DATA
from vinsa import Failure, VinsaWarning, read_transcripts
from vinsa.corpora.finding import find_utterances

KEY = "19-198-0"
NEMO = json.dumps({"audio_filepath": f"clips/{KEY}.wav", "duration": 2.5, "text": CLIP_TEXT})
LAYOUTS = {  # what to name, and the files besides clips/KEY.wav
    "kaldi": (".", {"wav.scp": f"{KEY} clips\\{KEY}.wav", "text": f"{KEY} {CLIP_TEXT}"}),
    "txt": (".", {f"clips/{KEY}.txt": CLIP_TEXT.replace(" on", "\non")}),
    "lab": ("clips", {f"clips/{KEY}.lab": CLIP_TEXT}),
    "librispeech": (".", {"clips/19-198.trans.txt": f"{KEY} {CLIP_TEXT}"}),
    "common voice": ("test.tsv", {"test.tsv": f"client_id\tpath\tsentence\tage\nab0\t{KEY}.wav\t{CLIP_TEXT}\t"}),
    "nemo": ("m.json", {"m.json": NEMO}),
    "csv": ("m.csv", {"m.csv": f'Notes\r\nFile name;Transcript\r\nclips/{KEY}.wav;"{CLIP_TEXT}"\r\n;\r\n'}),
    "metadata": (".", {"metadata.csv": f"file_name,transcription\nclips/{KEY}.wav,{CLIP_TEXT}"}),
    "ljspeech": (".", {"metadata.csv": f'{KEY}|"Is it|{CLIP_TEXT}'}),
}


@pytest.fixture(params=LAYOUTS)
def corpus(request, write, tmp_path):
    name, files = LAYOUTS[request.param]
    for path, content in {f"clips/{KEY}.wav": CLIP.read_bytes(), **files}.items():
        write(f"set/{path}", content)
    return tmp_path / "set" / name


def test_decode_wer_and_align_read_it(vinsa, corpus, travel_arpa, write):
    assert read_transcripts(corpus) == {KEY: CLIP_TEXT}
    assert vinsa("decode", corpus, "--lm", travel_arpa)[:2] == (0, f"{KEY} {CLIP_TEXT}\n")
    result = json.loads(vinsa("wer", corpus, write("hyp", f"{KEY} is there anything on saturday"), "--json")[1])
    assert result["words"] == 6
    assert result["errors"] == 1
    assert json.loads(vinsa("align", corpus, "--format", "json")[1])["text"] == CLIP_TEXT


@pytest.mark.parametrize("corpus", ["nemo", "lab"], indirect=True)
def test_am_and_ablate_read_it(vinsa, corpus, write, tmp_path):
    assert vinsa("am", "adapt", corpus, "-o", tmp_path / "am")[0] == 0
    recipe = write("recipe.toml", f"train = '{DATA / 'train.txt'}'\ntest_audio = '{corpus}'\n[[system]]")
    assert vinsa("ablate", recipe, "-o", tmp_path / "out", "--jobs", 1)[0] == 0
    (system,) = json.loads((tmp_path / "out/results.json").read_text())["systems"]
    assert system["wer"] == 0
    assert system["words"] == 6


def test_speakers_spans_and_clashing_names(write, tmp_path):
    rows = [
        {"audio_filepath": "a.wav", "offset": start, "duration": 1.5, "text": "x", "speaker": 7} for start in (0, 2)
    ]
    found = find_utterances(write("set/m.jsonl", "\n".join(map(json.dumps, rows))))
    assert [(item.span, item.speaker, item.recording) for item in found] == [((0, 1.5), "7", "a"), ((2, 3.5), "7", "a")]
    assert [item.id for item in found] == list(read_transcripts(tmp_path / "set/m.jsonl"))
    for speaker in "ann", "bob":
        write(f"tree/{speaker}/1.wav", "")
        write(f"tree/{speaker}/1.txt", f"i am {speaker}")
    assert read_transcripts(tmp_path / "tree") == {"ann-1": "i am ann", "bob-1": "i am bob"}


def test_segments_choose_channels_and_are_held_to_their_audio(recognizer, write, tmp_path):
    samples = soundfile.read(CLIP)[0]
    name = unicodedata.normalize("NFD", "café.wav")
    soundfile.write(tmp_path / name, np.column_stack([0 * samples, samples]), 16000)
    write("wav.scp", f"call {name}")
    write("segments", "left call 0 -1.0 0\nright call 0 30 1\nbeyond call 50 55\n")
    with pytest.warns(VinsaWarning, match="runs to 30 s"):
        left, right, beyond = recognizer.transcribe_all(tmp_path)
    assert left.text == ""
    assert right.text == CLIP_TEXT
    assert right.channel == "2"
    assert isinstance(beyond, Failure)
    assert "starts at 50 s" in str(beyond.error)
