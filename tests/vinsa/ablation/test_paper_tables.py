import csv
import json
import subprocess

from tests.support import DATA, peer_command
from vinsa import __version__, ablate
from vinsa.ablation.tables import terminal_lines
from vinsa_support.files.reads import file_digest

NAME = r"=a|b_c & 100% <i>\input{x}"
COMMON = f'train = "{DATA}/train.txt"\ntest_audio = "{DATA}/dev-speech"\ncheck_beam = false\n[[system]]\norder = 1\n'


def test_tables_and_plots_for_a_paper(write, tmp_path):
    out = tmp_path / "out"
    ablate(write("r.toml", COMMON), out, jobs=1)
    recipe = write("r.toml", f"{COMMON}[[system]]\nname = '{NAME}'\ntrain = '{DATA}/dev.txt'\n")
    results = ablate(recipe, out, jobs=1)

    assert r"| =a\|b\_c &amp; 100% &lt;i&gt;\\input{x} |" in (out / "table.md").read_text()
    latex = r"=a\textbar{}b\_c \& 100\% \textless{}i\textgreater{}\textbackslash{}input\{x\} &"
    assert latex in (out / "table.tex").read_text()
    headings, _, row = csv.reader((out / "table.csv").read_text().splitlines())
    assert headings[:4] == ["system", "perplexity", "change", "OOV %"]
    assert row[0] == "'" + NAME
    assert (out / "plots" / "1.pdf").read_bytes().startswith(b"%PDF")
    assert "model size" in (out / "plots" / "1.svg").read_text()

    origin = json.loads((out / "results.json").read_text())["provenance"]
    assert origin["vinsa"] == __version__
    assert file_digest(DATA / "train.txt") in origin["hashes"].values()
    assert origin["command"] in (out / "report.html").read_text()

    _, earlier, later, *notes = terminal_lines(results)
    assert any("vocabularies differ" in note for note in notes)
    assert "‡" in earlier
    assert "‡" not in later
    assert any("too few speakers (4)" in note for note in notes)


def test_the_latex_compiles_and_fits_the_page(write, tmp_path):
    name = "\u03b1 = 0.5, with a name that is far too long to fit on one line beside all the figures"
    ablate(write("r.toml", f"{COMMON}[[system]]\nname = '{name}'\n"), tmp_path / "out", jobs=1)
    write("out/page.tex", r"\documentclass{article}\begin{document}\input{table}\end{document}")
    command = [peer_command("pdflatex"), "-interaction=nonstopmode", "page.tex"]
    done = subprocess.run(command, cwd=tmp_path / "out", capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout
