import csv
import json
import re
import shutil

import pytest
from scipy import stats

import lm
from acoustic.gmm.model import GaussianScorer
from tests.support import DATA, ROOT
from vinsa import SystemResult, VinsaError, ablate, compare_errors, word_errors
from vinsa.ablation.plan import plan_recipe
from vinsa.ablation.recipe import read_recipe
from vinsa.ablation.steps import Work

TEXT_ONLY = 'train = "train.txt"\ntest = "test.txt"\n[[system]]\nname = "{order}-gram"\norder = [1, 2]\n'


def test_the_quick_recipe(vinsa, tmp_path):
    status, output, _ = vinsa("ablate", ROOT / "recipes/quick.toml", "-o", tmp_path, "--jobs", 2)
    stored = json.loads((tmp_path / "results.json").read_text())
    systems = {system["name"]: system for system in stored["systems"]}
    unigram, trigram = systems["1-gram"], systems["3-gram"]
    assert status == 0
    assert stored["version"] == 4
    assert len(systems) == 5
    assert trigram["perplexity"] == lm.perplexity(lm.train(DATA / "train.txt"), DATA / "test.txt").perplexity
    assert unigram["wer_low"] <= unigram["wer"] <= unigram["wer_high"]
    assert trigram["wer_difference"] == pytest.approx(trigram["wer"] - unigram["wer"])
    assert trigram["wer"] == 0 < unigram["wer"]
    assert all(system["real_time_factor"] > 0 for system in systems.values())
    assert re.search(r"3-gram .* 0\.00", output)
    report = (tmp_path / "report.html").read_text()
    assert "data:image/svg+xml" in report
    assert "<mark>" in report
    assert "http" not in report


def test_only_what_changed_is_run_again(vinsa, write, tmp_path):
    for name in "train.txt", "test.txt":
        shutil.copy(DATA / name, tmp_path)

    def steps_run(recipe):
        messages = vinsa("ablate", write("r.toml", recipe), "-o", tmp_path / "out", "--jobs", 1)[2]
        return int(re.search(r"Ran (\d+) steps", messages)[1])

    assert steps_run(TEXT_ONLY) == 4
    assert steps_run(TEXT_ONLY.replace("{order}-gram", "renamed") + 'method = "kneser-ney"') == 0
    assert steps_run(TEXT_ONLY.replace("[1, 2]", "[1, 3]")) == 2
    next((tmp_path / "out/cache").glob("measure_text-*.reads")).unlink()  # as if killed during this step
    assert steps_run(TEXT_ONLY.replace("[1, 2]", "[1, 2, 3]")) == 1
    write("test.txt", "fly to boston\n")
    assert steps_run(TEXT_ONLY) == 2


def test_every_mistake_is_reported_before_any_work(write, tmp_path):
    recipe = 'train = "absent.txt"\ntest = "test.txt"\n[[system]]\nordr = 2\n[[system]]\norder = "3"\n'
    with pytest.raises(VinsaError) as caught:
        ablate(write("r.toml", recipe), tmp_path / "out", data=[DATA])
    for part in "Did you mean 'order'?", "no file 'absent.txt'", "system 2: order must be a whole number":
        assert part in str(caught.value)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('method = "vsna"', "must be one of"),
        ('first_pass = "other"', "No earlier system"),
        ('baseline = "other"', "not a system"),
        ('test_audio = "speech"\ncache = true', "needs first_pass"),
        ("order = ", "line 6"),
    ],
)
def test_bad_recipes(write, tmp_path, lines, message):
    with pytest.raises(VinsaError, match=message):
        ablate(write("r.toml", f"{TEXT_ONLY}{lines}\n"), tmp_path / "out", data=[DATA])


def test_one_failure_spares_the_rest_and_names_stay_text(vinsa, write, tmp_path):
    recipe = TEXT_ONLY + '[[system]]\nname = "=1+1 <b>$x$"\n[[system]]\nname = "small"\nprune_size = 3\n'
    status, _, messages = vinsa("ablate", write("r.toml", recipe), "-o", tmp_path, "--data", DATA, "--jobs", 1)
    assert status == 1
    assert "error: small: Unigrams are never pruned" in messages
    with (tmp_path / "results.csv").open() as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["1-gram", "2-gram", "'=1+1 <b>$x$", "small"]
    assert "<b>" not in (tmp_path / "report.html").read_text()


def test_tuning_never_sees_the_test_set(write, tmp_path):
    shutil.copytree(DATA / "speech", tmp_path / "other")
    write("other/text", re.sub(r" .*", " no", (DATA / "speech/text").read_text()))
    recipe = 'train = "train.txt"\norder = 1\ndev_audio = "dev-speech"\n[[system]]\ntest_audio = ["speech", "other"]\n'
    one, other = ablate(write("r.toml", recipe), tmp_path / "out", data=[DATA], jobs=1)
    assert one.lm_weight == other.lm_weight
    assert one.word_penalty == other.word_penalty
    assert one.hypotheses == other.hypotheses
    assert other.p_value is None


def test_two_grids_in_a_group_are_not_drawn_as_one_curve(write, tmp_path):
    grids = [
        f'[[system]]\nname = "{name} {{order}}"\nmethod = "{name}"\norder = [1, 2]\n' for name in ("vnsa", "absolute")
    ]
    recipe = write("r.toml", "".join(['train = "train.txt"\ntest = "test.txt"\n', *grids]))
    ablate(recipe, tmp_path / "out", data=[DATA], jobs=1)
    assert ">absolute 2<" in (tmp_path / "out/plots/1.svg").read_text()


def test_the_paired_test_is_student_s_where_utterances_are_alike_in_length():
    references = ["a b"] * 40
    first = word_errors(references, ["x x"] * 8 + ["a b"] * 32)
    second = word_errors(references, ["a b"] * 38 + ["x x"] * 2)
    comparison = compare_errors(first, second)
    assert comparison.difference == -15
    assert comparison.p_value == pytest.approx(stats.ttest_1samp([-2] * 8 + [0] * 30 + [2] * 2, 0).pvalue)
    assert compare_errors(first, first).p_value == 1


def test_wer_compares_two_outputs(vinsa, write):
    paths = [
        write(name, "".join(f"u{n} {text}\n" for n in range(20)))
        for name, text in [("r", "a b"), ("h", "a x"), ("g", "a b")]
    ]
    comparison = json.loads(vinsa("wer", paths[0], paths[1], "--compare", paths[2], "--json")[1])["comparison"]
    assert comparison["wer"] == 0
    assert comparison["difference"] == -50
    assert comparison["p_value"] < 0.001


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_released_results_open(version):
    stored = json.loads((ROOT / "tests" / "formats" / f"ablation-v{version}.json").read_text())
    unigram, bigram = (SystemResult(**system) for system in stored["systems"])
    assert stored["version"] == version
    assert bigram.baseline == "1-gram"
    assert bigram.perplexity_change == pytest.approx(100 * (bigram.perplexity / unigram.perplexity - 1))


def test_a_recipe_takes_any_option_of_decode_in_either_spelling(write, tmp_path):
    write("tuned.toml", "lm_weight = 9\n")
    common = f'train = "{DATA}/train.txt"\ntest_audio = "{DATA}/speech"\ncheck-beam = false\n'
    recipe = write("r.toml", f'{common}[[system]]\nsettings = "tuned.toml"\nword-penalty = -3\npreset = "fast"\n')
    (result,) = ablate(recipe, tmp_path / "out", jobs=1)
    assert result.lm_weight == 9
    assert result.word_penalty == -3
    assert result.wider_beam_change is None


AUDIO = 'train = "train.txt"\ndev_audio = "dev-speech"\ntest_audio = "speech"\n'


def test_gaussians_score_each_recording_once_and_leave_no_scores_behind(write, tmp_path, monkeypatch):
    scored = []
    compute = GaussianScorer._computed_blocks
    monkeypatch.setattr(
        GaussianScorer, "_computed_blocks", lambda *arguments: scored.append(arguments[1]) or compute(*arguments)
    )
    recipe = write("r.toml", AUDIO + "[[system]]\norder = [1, 2]\n")
    results = ablate(recipe, tmp_path / "out", data=[DATA], jobs=1)
    recordings = [samples.tobytes() for samples in scored if len(samples) > 16000]
    assert len(recordings) == len(set(recordings)) >= len(results[0].hypotheses)
    assert not list(tmp_path.rglob("*.npy"))


def test_kept_scores_are_those_of_the_model_that_a_settings_file_names(write, tmp_path):
    settings = write("s.toml", f"model = {json.dumps(str(ROOT / 'tests/formats/acoustic-v3'))}\n")
    recipe = read_recipe(
        write("r.toml", AUDIO + '[[system]]\nname = "a"\nsettings = "s.toml"\n[[system]]\nname = "b"\n'), [DATA]
    )
    planned = plan_recipe(recipe, Work(settings.parent / "cache"))
    named, plain = (planned[name].test_lattices[0].arguments["scores"][0].arguments for name in "ab")
    assert named["acoustic"] == {"model": ROOT / "tests/formats/acoustic-v3"}
    assert named["store"] != plain["store"]


def test_a_grid_of_first_passes_gives_each_its_own_audio_and_table(write):
    recipe = """
        train = "train.txt"
        test_audio = "speech"
        system = [
            { name = "a" },
            { name = "b", test_audio = "dev-speech" },
            { name = "after {first_pass}", group = "{first_pass}", mix = ["{first_pass}"], first_pass = ["a", "b"] },
        ]
    """
    systems = read_recipe(write("r.toml", recipe), [DATA]).systems
    found = [[systems[name].get(key) for key in ("test_audio", "group", "mix")] for name in ("after a", "after b")]
    assert found == [[DATA / "speech", "a", ["a"]], [DATA / "dev-speech", "b", ["b"]]]
