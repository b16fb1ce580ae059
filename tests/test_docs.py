"""The manual's examples run, its links and paths lead somewhere, and its validation table is current."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

import femroom
from femroom.case import schema
from femroom.case.values import Part
from femroom.cli import execute
from femroom.study.validation import validate

ROOT = Path(__file__).parent.parent
README = ROOT / "README.md"
PAGES = sorted((ROOT / "docs").glob("*.md"))


def blocks(page):
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, text in blocks(page):
        if language == "python":
            exec(text, namespace)
        elif language == "sh":
            for line in text.splitlines():
                assert execute(shlex.split(line)[1:]) == 0, line
        elif name := re.match(r"# (\S+\.toml)\n", text):
            Path(name[1]).write_text(text, encoding="utf-8")
            assert femroom.solve(name[1]).warnings == []
        else:
            assert tomllib.loads(text)


def prose(page):
    """The page without its code blocks, whose comments would look like headings."""
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def anchors(page):
    """Those of its headings, as GitHub makes them: lower case, no punctuation, and hyphens for spaces."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for link in re.findall(r"\]\(([^)]+)\)", prose(page)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            assert anchor in anchors(target), link


@pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.name)
def test_paths_from_the_root_exist(page):
    paths = re.findall(r"[` ]((?:femroom|scripts|tests|meshes|docs)/[\w./*-]*)", prose(page))
    assert [path for path in paths if not any(ROOT.glob(path))] == []


def test_the_readme_links_to_every_page():
    text = prose(README)
    assert [page.name for page in PAGES if f"](docs/{page.name})" not in text] == []


def test_every_key_and_every_export_is_documented():
    text = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    parts = [part for part in vars(schema).values() if isinstance(part, type) and issubclass(part, Part)]
    names = {key for part in [*parts, femroom.Table] for key in part.model_fields} | set(femroom.__all__)
    assert [name for name in names - {"__version__"} if not re.search(rf"\b{name}\b", text)] == []


def test_the_readme_shows_the_rooms_answer(capsys):
    execute(["run", "room"])
    headline = capsys.readouterr().out.splitlines()[1]
    assert headline in README.read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_validation_table_is_current():
    text = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
    for check in validate():
        ours = re.search(rf"\| {re.escape(check.case)} \| {re.escape(check.quantity)} \| \S+ \| (\S+)", text)[1]
        assert float(ours) == pytest.approx(check.ours, abs=0.05 * check.tolerance)
