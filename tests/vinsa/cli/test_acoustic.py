import json
import shutil
from itertools import pairwise

import numpy as np
import pytest
import soundfile
import soxr
import srt
import webvtt
from praatio import textgrid

from acoustic.audio.noises import Noises
from tests.support import CLIP, CLIP_TEXT, DATA
from vinsa import (
    Aligner,
    Recognizer,
    Transcript,
    VinsaError,
    Word,
    adapt_model,
    format_transcript,
    read_transcripts,
    train_model,
)
from vinsa.models.defaults import default_dictionary

SPEECH = DATA / "speech"


@pytest.fixture
def narrow_band(tmp_path):
    """The samples at 8 kHz, with a dictionary in phones of its own and three kinds of bad utterance."""
    folder = shutil.copytree(SPEECH, tmp_path / "data")
    for path in folder.glob("*.wav"):
        soundfile.write(path, soxr.resample(soundfile.read(path)[0], 16000, 8000), 8000)
    words, known = {word for text in read_transcripts(SPEECH).values() for word in text.split()}, default_dictionary()
    entries = [
        f"{word} {' '.join(f'ə{phone}' for phone in variant)}"
        for word in words
        for variant in known.pronunciations(word)
    ]
    (tmp_path / "dict").write_text("\n".join([*sorted(entries), "loch əL əAA x"]))
    with (folder / "wav.scp").open("a") as audio, (folder / "text").open("a") as text:
        audio.write("z1 rms-2.wav\nz2 absent.wav\nz3 rms-2.wav\n")
        text.write("z1 is zzz\nz2 is\nz3" + " saturday" * 99)
    return folder


def test_training_from_nothing_at_8_khz(vinsa, narrow_band, tmp_path, travel_arpa):
    status, _, messages = vinsa("am", "train", narrow_band, "--dict", tmp_path / "dict", "-o", tmp_path / "am")
    assert status == 0
    for part in "zzz", "absent.wav: no such", "z3: the transcript", "3 of 11", "8000 Hz", "recognised: x", "log-likel":
        assert part in messages
    assert sorted(path.name for path in (tmp_path / "am").iterdir()) == [".written", "dictionary.txt", "model.vam"]
    assert (
        vinsa("decode", narrow_band / "rms-2.wav", "--model", tmp_path / "am", "--lm", travel_arpa)[1]
        == f"rms-2 {CLIP_TEXT}\n"
    )
    assert Aligner(model=tmp_path / "am").align(CLIP, CLIP_TEXT).words[3].word == "cheaper"


@pytest.mark.filterwarnings("ignore::vinsa.VinsaWarning")
def test_a_killed_run_resumes_to_the_same_model(narrow_band, tmp_path):
    def stop_early(done, total):
        if done == 15:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train_model(narrow_band, tmp_path / "dict", tmp_path / "a", progress=stop_early)
    resumed = []
    train_model(narrow_band, tmp_path / "dict", tmp_path / "a", progress=lambda done, total: resumed.append(done))
    train_model(narrow_band, tmp_path / "dict", tmp_path / "b", jobs=1)
    assert resumed[0] == 16
    assert (tmp_path / "a/model.vam").read_bytes() == (tmp_path / "b/model.vam").read_bytes()


@pytest.mark.filterwarnings("error:These utterances did not align")
def test_a_model_that_is_trained_in_noise_fits_noisy_speech_better(tmp_path):
    noisy = Noises(["white"], 16000).mixed_into(soundfile.read(CLIP)[0], 5, np.random.default_rng(0))

    def fit(name, **options):
        model = train_model(SPEECH, output=tmp_path / name, **options)
        return np.concatenate(list(model.score(noisy))).max(axis=1).mean()

    assert fit("noisy", noise="white", snr=(0, 10)) > fit("clean")


def test_alignment_agrees_with_recognition(recognizer, english_model):
    aligned = Aligner(model=english_model).align(CLIP, CLIP_TEXT.upper())
    assert [word.end for word in aligned.words] == pytest.approx(
        [word.end for word in recognizer.transcribe(CLIP).words], abs=0.02
    )
    cheaper = aligned.words[3]
    assert [phone.phone for phone in aligned.phones if cheaper.start <= phone.start < cheaper.end] == [
        "CH",
        "IY",
        "P",
        "ER",
    ]
    assert all(first.end == second.start for first, second in pairwise(aligned.phones))


def test_align_names_its_failures_and_writes_each_format(vinsa, narrow_band, tmp_path):
    status, output, messages = vinsa("align", narrow_band, "--format", "json")
    assert status == 1
    assert len(output.splitlines()) == 9
    assert all(part in messages for part in ("zzz = ", "error: z2: ", "error: z3: "))
    record = json.loads(vinsa("align", SPEECH, "--format", "json")[1].splitlines()[0])
    key, channel, start = vinsa("align", SPEECH)[1].split()[:3]
    assert key == "awb-1"
    assert channel == "1"
    assert float(start) == record["words"][0]["start"]
    assert vinsa("align", SPEECH, "--format", "phone-ctm")[1].splitlines()[1].endswith(" D")
    assert "name a folder with --output" in vinsa("align", SPEECH, "--format", "textgrid")[2]
    vinsa("align", SPEECH, "--format", "textgrid", "-o", tmp_path / "grids")
    grid = textgrid.openTextgrid(str(tmp_path / "grids/awb-1.TextGrid"), includeEmptyIntervals=False)
    for tier, name in ("words", "word"), ("phones", "phone"):
        assert list(map(tuple, grid.getTier(tier).entries)) == [
            (entry["start"], entry["end"], entry[name]) for entry in record[tier]
        ]


def test_align_takes_a_channel_or_headerless_audio(vinsa, write):
    samples = soundfile.read(CLIP, dtype="int16")[0]
    folder = write("data/text", f"a {CLIP_TEXT}").parent
    write("data/wav.scp", f"a {CLIP}")
    expected = vinsa("align", folder)[1]
    soundfile.write(folder / "stereo.wav", np.column_stack([-samples, samples]), 16000)  # the mean is silent
    write("data/plain.raw", samples.tobytes())
    for name, track, *options in ("stereo.wav", "a 2", "--channel", 2), ("plain.raw", "a 1", "--rate", 16000):
        write("data/wav.scp", f"a {name}")
        assert vinsa("align", folder, *options)[:2] == (0, expected.replace("a 1", track))
    assert next(Aligner().align_all(folder, sample_rate=16000)).text == CLIP_TEXT


def test_subtitles_open_in_the_usual_libraries():
    words = [
        Word(word="a<b", start=1, end=1.5),
        Word(word="c", start=1.6, end=2),
        Word(word="d", start=3700.25, end=3701),
    ]
    transcript = Transcript(id="x", words=tuple(words), duration=3702)
    cues = [(cue.start.total_seconds(), cue.content) for cue in srt.parse(format_transcript(transcript, "srt"))]
    assert cues == [(1, "a<b c"), (3700.25, "d")]
    assert [cue.start for cue in webvtt.from_string(format_transcript(transcript, "vtt"))] == [
        "00:00:01.000",
        "01:01:40.250",
    ]


def acoustic_score(recognizer):
    return recognizer.transcribe(CLIP, nbest=1).nbest[0].acoustic


@pytest.mark.parametrize("method", ["mllr", "map"])
def test_an_adapted_model_fits_its_speaker_better(vinsa, write, tmp_path, travel_lm, recognizer, method):
    write("wav.scp", f"rms-1 {SPEECH / 'rms-1.wav'}\n")
    assert vinsa("am", "adapt", tmp_path, "--text", SPEECH / "text", "-o", tmp_path / "am", "--method", method)[0] == 0
    assert acoustic_score(Recognizer(travel_lm, model=tmp_path / "am")) > acoustic_score(recognizer) + 20


def test_too_little_speech_writes_no_model(write, tmp_path):
    write("wav.scp", f"a {CLIP}\n")
    write("segments", "b a 0 0.6\n")
    write("text", "b is there\n")
    with pytest.raises(VinsaError, match="too little"):
        adapt_model(tmp_path, tmp_path / "am")
    assert not (tmp_path / "am" / "model.vam").exists()


def test_feature_adaptation_is_by_speaker_and_ignores_the_job_count(travel_lm, english_model, recognizer):
    adapting = Recognizer(travel_lm, model=english_model, adapt=True)
    results = list(adapting.transcribe_all(SPEECH, jobs=1, nbest=1))
    assert results == list(adapting.transcribe_all(SPEECH, jobs=3, nbest=1))
    assert {result.id: result.text for result in results} == read_transcripts(SPEECH)
    assert len({results[5].nbest[0].acoustic, acoustic_score(adapting), acoustic_score(recognizer)}) == 3


@pytest.mark.parametrize(("options", "phones"), [([], ["CH", "IY", "P", "ER"]), (["--no-english"], [*"cheaper"])])
def test_training_with_no_dictionary(vinsa, tmp_path, options, phones):
    assert vinsa("am", "train", SPEECH, "-o", tmp_path / "model", "-j1", *options)[0] == 0
    word = Aligner(model=tmp_path / "model").align(CLIP, CLIP_TEXT).words[3]
    assert [phone.phone for phone in word.phones] == phones


def test_a_long_speaker_gets_two_rounds_whatever_the_jobs(travel_lm, english_model, write):
    write("set/utt2spk", "".join(f"u{number:02} one\n" for number in range(24)))
    folder = write("set/wav.scp", "".join(f"u{number:02} {CLIP}\n" for number in range(24))).parent
    recognizer = Recognizer(travel_lm, model=english_model, adapt=True)
    serial, threaded = (
        list(recognizer.transcribe_all(folder, sample_rate=16000, jobs=jobs, nbest=1)) for jobs in (1, 2)
    )
    assert serial == threaded
    assert {result.text for result in serial} == {CLIP_TEXT}
    assert serial[0].nbest[0].acoustic > recognizer.transcribe(CLIP, nbest=1).nbest[0].acoustic + 100
