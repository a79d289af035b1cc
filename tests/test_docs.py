"""The docs' commands and code are run, in order, in one scratch folder a page.

`sh` and `python` blocks are run, and `toml` blocks parsed. A block whose first line is a comment
that holds only a file's name is saved under it instead. `console` blocks are not run.

Starting a process is most of the cost, so Python and plain `soft-stream` lines run in this one,
unless the page installs something.
"""

import itertools
import re
import shlex
import shutil
import sys
import textwrap
import tomllib
from pathlib import Path

import pytest
from private_site import private_environment, run
from stores import command

from soft_stream import SoftStreamError

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```$", re.M | re.S)
RUNNERS = {"sh": ["bash", "-e", "-o", "pipefail", "-c"], "python": [sys.executable, "-c"]}
PLAIN_COMMAND = re.compile(r"soft-stream ([^|<>$&;*?`~]*)")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def run_page(text, site):
    """In the current folder. What the page installs goes into `site`."""
    environment, installs = private_environment(site), False
    for _, language, indented in FENCE.findall(text):
        code = textwrap.dedent(indented)
        if language == "toml":
            tomllib.loads(code)
        installs |= language == "sh" and "pip install" in code
        if named := re.match(r"# (\w[\w/.-]*\.(py|toml))\n", code):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(code, "utf-8")
        elif language == "python" and not installs:
            exec(code, {"__name__": "__main__"})
        elif language == "sh" and not installs:
            run_shell(code, environment)
        elif language in RUNNERS:
            run([*RUNNERS[language], code], Path(), environment)


def run_shell(code, environment):
    lines = code.replace("\\\n", " ").splitlines()
    for is_plain, group in itertools.groupby(lines, lambda x: bool(PLAIN_COMMAND.fullmatch(x))):
        if is_plain:
            for line in group:
                command(*shlex.split(line, comments=True)[1:])
        else:
            run([*RUNNERS["sh"], "\n".join(group)], Path(), environment)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text("utf-8")), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_its_commands_and_code_run(page, tmp_path, monkeypatch):
    folder = tmp_path / "work"
    shutil.copytree(ROOT / "examples", folder / "examples")
    (folder / "docs").mkdir()
    monkeypatch.chdir(folder)
    run_page(page.read_text("utf-8"), tmp_path / "site")


@each_page
def test_its_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text("utf-8")))
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.parametrize(
    "block",
    [
        "```sh\nfalse | cat\ntrue\n```",
        "```sh\ntrue\nsoft-stream list --db absent.db\n```",
        "- item\n\n  ```python\n  assert False\n  ```",
    ],
)
def test_a_failing_block_is_noticed(block, tmp_path):
    with pytest.raises((AssertionError, SoftStreamError)):
        run_page(block, tmp_path / "site")
