"""The docs' commands and code are run, in order, in one scratch folder a page.

`sh` and `python` blocks are run, and `toml` blocks parsed. A block whose first line is a comment
that holds only a file's name is saved under it instead. `console` blocks are not run.
"""

import re
import shutil
import sys
import textwrap
import tomllib
from pathlib import Path

import pytest
from private_site import private_environment, run

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```$", re.M | re.S)
RUNNERS = {"sh": ["bash", "-e", "-o", "pipefail", "-c"], "python": [sys.executable, "-c"]}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def run_page(text, folder, environment):
    for _, language, indented in FENCE.findall(text):
        code = textwrap.dedent(indented)
        if language == "toml":
            tomllib.loads(code)
        if named := re.match(r"# (\w[\w/.-]*\.(py|toml))\n", code):
            (folder / named[1]).parent.mkdir(parents=True, exist_ok=True)
            (folder / named[1]).write_text(code, "utf-8")
        elif language in RUNNERS:
            run([*RUNNERS[language], code], folder, environment)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text("utf-8")), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_its_commands_and_code_run(page, tmp_path):
    folder = tmp_path / "work"
    shutil.copytree(ROOT / "examples", folder / "examples")
    (folder / "docs").mkdir()
    run_page(page.read_text("utf-8"), folder, private_environment(tmp_path / "site"))


@each_page
def test_its_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text("utf-8")))
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.parametrize(
    "block", ["```sh\nfalse | cat\ntrue\n```", "- item\n\n  ```python\n  1 / 0\n  ```"]
)
def test_a_failing_block_is_noticed(block, tmp_path):
    with pytest.raises(AssertionError):
        run_page(block, tmp_path, private_environment(tmp_path / "site"))
