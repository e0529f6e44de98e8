import json
import os
import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support import corpus, peer_command
from vinsa import FileError, score_transcripts, word_errors

WORDS = "flight", "flights", "fly", "to", "two", "boston", "uh", "light"
GLM = """;; a map
* name "map.glm"
* format = 'NIST1'
* max_nrules = '100'
* copy_no_hit = 'T'
* case_sensitive = 'F'
gonna => going to / [ ] __ [ ]
uh => %hesitation / [ ] __ [ ]
um => %hesitation / [ ] __ [ ]
[i'm] => [{i'm / i am}] / [ ] __ [ ]
colour => color
"""


def counts(errors):
    return errors.words, errors.substitutions, errors.deletions, errors.insertions


def sclite(reference, hypothesis, *flags):
    command = [peer_command("sctk"), "sclite", "-r", reference, "trn", "-h", hypothesis, "trn", "-i", "spu_id"]
    report = subprocess.run([*command, *flags, "-o", "rsum", "stdout"], capture_output=True, text=True, check=True)
    _, words, _, *wrong = map(int, re.findall(r"\d+", re.search(r"\|\s*Sum.*", report.stdout)[0])[:6])
    return words, *wrong


def as_trn(sentences):
    return "".join(f"{text} (s_{number})\n" for number, text in enumerate(sentences))


def marked_word(draw, may_choose=True):
    word = draw.choice(WORDS)
    kind = draw.randrange(9)
    if kind == 0 and may_choose:
        return f"{{ {word} / {draw.choice([marked_word(draw, False), '@', 'to boston'])} }}"
    return {1: f"({word})", 2: f"{word[:2]}-", 3: f"-{word[-2:]}", 4: f"({word[:2]}-)"}.get(kind, word)


@pytest.mark.parametrize("seed", range(3))
def test_random_marks_give_sclites_counts(write, seed):
    draw = random.Random(seed)
    said = [" ".join(marked_word(draw) for _ in range(draw.randrange(1, 8))) for _ in range(300)]
    heard = [" ".join(draw.choices(WORDS, k=draw.randrange(8))) for _ in said]
    paths = write("r.trn", as_trn(said)), write("h.trn", as_trn(heard))
    assert counts(score_transcripts(*paths)) == sclite(*paths, "-D", "-F")


@pytest.mark.parametrize("flags", [["-D", "-F"], ["-D"], ["-F"], []])
def test_nists_own_tests(vinsa, flags):
    paths = [corpus("formats/sclite") / name for name in ("tests.ref", "tests.hyp")]
    off = [flag for letter, flag in (("-D", "--no-optional"), ("-F", "--no-fragments")) if letter not in flags]
    result = json.loads(vinsa("wer", *paths, *off, "--json")[1])
    assert tuple(result[name] for name in ("words", "substitutions", "deletions", "insertions")) == sclite(
        *paths, *flags
    )


def filtered(path, glm):
    programs = Path(shutil.which(peer_command("sctk"))).resolve().parents[1] / "lib/sctk/bin"
    environment = os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    command = [programs / "csrfilt.sh", "-i", "trn", glm]
    text = subprocess.run(command, input=path.read_text(), env=environment, capture_output=True, text=True, check=True)
    Path(f"{path}.filtered").write_text(text.stdout)
    return Path(f"{path}.filtered")


def test_a_global_map_gives_the_counts_of_nists_filter(write):
    draw = random.Random(0)
    words = "gonna", "going", "to", "uh", "um", "i'm", "i", "am", "colours", "colors"
    sides = [[" ".join(draw.choices(words, k=draw.randrange(1, 7))) for _ in range(200)] for _ in range(2)]
    sides[0] = [text.replace("uh", "(uh)") for text in sides[0]]
    paths = write("r.trn", as_trn(sides[0])), write("h.trn", as_trn(sides[1]))
    glm = write("map.glm", GLM)
    assert counts(score_transcripts(*paths, glm=glm)) == sclite(*(filtered(path, glm) for path in paths), "-D")


def test_the_published_map_gives_the_counts_of_nists_filter(write):
    folder = corpus("formats/sclite")
    paths = [write(name, (folder / name).read_text()) for name in ("csrnab.ref", "csrnab.hyp")]
    glm = folder / "example.glm"
    assert counts(score_transcripts(*paths, glm=glm)) == sclite(*(filtered(path, glm) for path in paths))


def test_marks_are_honoured_unasked_and_the_result_says_so():
    errors = word_errors("show (uh) fli- to boston", "show flights to boston")
    assert counts(errors) == (5, 0, 0, 0)
    assert len(errors.notes) == 2
    assert (
        word_errors("show (uh) fli- to boston", "show flights to boston", optional=False, fragments=False).errors == 2
    )


def test_a_map_respells_both_sides(write):
    assert word_errors("i'm gonna go (uh)", "i am going to go um", glm=write("map.glm", GLM)).errors == 0


def test_a_line_that_is_no_rule_is_refused(write):
    with pytest.raises(FileError, match="line 2"):
        word_errors("a", "a", glm=write("map.glm", "a => b\nnonsense\n"))
