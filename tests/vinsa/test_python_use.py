"""What a program meets: importing, audio in memory, and all that the commands can do."""

import io
import pydoc
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import vinsa as package
from tests.support import CLIP, CLIP_TEXT, DATA
from vinsa import Recognizer, SessionPlan, VinsaError, read_transcript_pair, write_transcripts
from vinsa_support.kernels import targets

SAMPLES, RATE = soundfile.read(CLIP, dtype="int16")


def test_dir_and_help_list_the_public_names():
    assert {"Recognizer", "word_errors", "write_transcripts"} <= set(dir(package))
    assert "transcribe_all(self" in pydoc.render_doc(package, renderer=pydoc.plaintext)


@pytest.mark.parametrize("name", ["lm.py", "decoder.py", "acoustic/__init__.py"])
def test_a_users_file_that_hides_a_package_is_named_and_never_run(write, tmp_path, name):
    hiding, script = write(name, "open('ran', 'w')"), write("script.py", "from vinsa import Recognizer")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert f"{hiding} hides Vinsa's package `{name.split('.')[0].split('/')[0]}`" in done.stderr
    done = subprocess.run([sys.executable, "-m", "vinsa", "pronounce", "cat"], cwd=tmp_path, capture_output=True)
    assert done.stdout == b"cat = K AE T\n"
    assert not (tmp_path / "ran").exists()


def test_kernels_are_cached_apart_for_each_processor(monkeypatch):
    here = targets.code_folder.__wrapped__("decoder.search.frame")
    monkeypatch.setattr(targets, "_processor", lambda: "another")
    assert targets.code_folder.__wrapped__("decoder.search.frame") != here


def at_its_end(data):
    file = io.BytesIO()
    file.write(data)
    return file


@pytest.mark.parametrize(
    "arguments",
    [
        lambda: (CLIP.read_bytes(),),
        lambda: (io.BytesIO(CLIP.read_bytes()),),
        lambda: (at_its_end(CLIP.read_bytes()),),
        lambda: (SAMPLES.tobytes(), RATE),
        lambda: (bytearray(SAMPLES.tobytes()), RATE),
        lambda: (memoryview(SAMPLES.tobytes()), RATE),
        lambda: (memoryview(SAMPLES), RATE),
        lambda: (soundfile.read(CLIP),),
        lambda: ((RATE, SAMPLES),),
    ],
)
def test_audio_in_memory_gives_the_words_of_its_file(recognizer, arguments):
    assert recognizer.transcribe(*arguments()).words == recognizer.transcribe(CLIP).words


def test_samples_with_no_rate_are_refused(recognizer):
    for samples in SAMPLES, SAMPLES.tobytes():
        with pytest.raises(VinsaError, match="sample_rate"):
            recognizer.transcribe(samples)


@pytest.mark.parametrize(
    "arguments",
    [
        (None,),
        (b"",),
        (b"not audio " * 500,),
        (np.random.default_rng(0).bytes(9000),),
        (io.StringIO("text"),),
        ({"array": SAMPLES},),
        ([CLIP, CLIP],),
        ([[0.1], [0.1, 0.2]],),
        (7,),
        (SAMPLES, "16k"),
        ((SAMPLES, 8000), 16000),
    ],
)
def test_misuse_raises_our_error(recognizer, arguments):
    with pytest.raises(VinsaError):
        recognizer.transcribe(*arguments)


def test_python_resumes_listens_and_reads_session_files(recognizer, write, tmp_path):
    first = recognizer.transcribe_to(DATA / "speech", tmp_path / "out")
    second = recognizer.transcribe_to(DATA / "speech", tmp_path / "out")
    assert len(first.written) == 8
    assert second.written == ()
    assert second.already_done == first.written
    with CLIP.open("rb") as pipe:
        finals = [result for result in recognizer.listen(pipe) if result.final]
    write_transcripts(finals, tmp_path / "live.trn")
    assert read_transcript_pair(write("ref", CLIP_TEXT), tmp_path / "live.trn") == ({"stdin-1": CLIP_TEXT},) * 2
    plan = SessionPlan.from_files(write("s", "a one"), write("r", "a go home"), write("d", "a start"))
    assert plan == SessionPlan(sessions={"a": "one"}, references={"a": "go home"}, dialogue_states={"a": "start"})


def test_a_stream_follows_its_plan(travel_lm, english_model):
    recognizer = Recognizer(travel_lm, model=english_model, cache=True)
    twice = np.concatenate([SAMPLES, np.zeros(2 * RATE, np.int16)] * 2)

    def second_lm_score(**plan):
        stream = recognizer.stream(16000, nbest=1, plan=SessionPlan(**plan))
        return [result for result in stream.feed(twice) + stream.finish() if result.final][1].nbest[0].lm

    remembering = second_lm_score()
    assert second_lm_score(sessions={"stream-1": "a", "stream-2": "b"}) < remembering - 0.1
    assert second_lm_score(references={"stream-1": "fly to boston"}) < remembering - 0.1
