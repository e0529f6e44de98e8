"""Runs the manual's examples, each page in a folder of its own. Blocks marked `text` need data of the user's."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from recipes import reference
from tests.support import DATA, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """`make` commands are left to .ci/run, since one of them runs this test."""
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return [(language, code) for language, code in blocks if not code.startswith("make ")]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    for folder in DATA, ROOT / "recipes":
        (tmp_path / folder.name).symlink_to(folder)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, code in examples(page):
        command = ["bash", "-e", "-o", "pipefail", "-c", code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, code + done.stderr
        for shown in re.findall(r"(?m)^# prints: (.*)", code):
            assert shown in done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], name


def test_the_reference_is_up_to_date():
    assert reference.PAGE.read_text() == "".join(f"{line}\n" for line in reference.page_lines()), reference.__doc__


def test_every_public_argument_is_explained():
    unexplained = [
        f"{name}({argument.name})"
        for name, value in reference.public_names()
        for argument in reference.arguments(value) or ()
        if not re.search(rf"`{argument.name}`| {argument.name}: ", value.__doc__ or "")
    ]
    assert unexplained == []


@pytest.mark.parametrize("name", [name for name, value in reference.public_names() if ">>>" in (value.__doc__ or "")])
def test_the_examples_of_docstrings_run(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    value = dict(reference.public_names())[name]
    example = doctest.DocTestParser().get_doctest(value.__doc__, vars(sys.modules[value.__module__]), name, None, 0)
    outcome = doctest.DocTestRunner().run(example, clear_globs=False)
    assert outcome.attempted > outcome.failed == 0
