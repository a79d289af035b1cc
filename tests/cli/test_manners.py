"""What every command owes its user."""

import contextlib
import os
import pty
import re
import shlex
import signal
import subprocess
import sys

import pytest
import typer
from stores import command

from soft_stream import __version__
from soft_stream.cli.main import build_app

PROGRAM = [sys.executable, "-m", "soft_stream"]
ROOT = typer.main.get_command(build_app())


def walk(node=ROOT, path=()):
    yield path, node
    for name, child in getattr(node, "commands", {}).items():
        yield from walk(child, (*path, name))


COMMANDS = dict(walk())


@pytest.fixture(scope="module")
def photometry(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manners")
    command("simulate", folder, "--objects", 2, "--no-junk")
    return folder / "photometry.csv"


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_help_has_an_example_that_parses(path):
    assert "Example: soft-stream" in command(*path, "--help")
    example = " ".join(COMMANDS[path].help.partition("Example: soft-stream")[2].split())
    words = shlex.split(re.split(r" [|>] ", example)[0])
    assert tuple(words[: len(path)]) == path
    deepest = max((each for each in COMMANDS if tuple(words[: len(each)]) == each), key=len)
    COMMANDS[deepest].make_context("soft-stream", words[len(deepest) :])


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_every_option_is_explained(path):
    assert [each.name for each in COMMANDS[path].params if not each.help] == []


def test_the_list_of_commands_cuts_no_summary_short():
    assert "..." not in command("-h").partition("Commands:")[2]


def test_version(cli):
    assert cli("--version").stdout == f"soft-stream {__version__}\n"


def test_help_imports_nothing_heavy(cli):
    imports = cli("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    names = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "typer" in names
    assert not names & {"numpy", "astropy", "matplotlib", "confluent_kafka", "datasette"}


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("re", "replay"), ("list --max-ph", "--max-phase"), ("config s", "show")],
)
def test_bash_completes(typed, offered, cli):
    words = {"COMP_WORDS": f"soft-stream {typed}", "COMP_CWORD": str(len(typed.split()))}
    environment = os.environ | words | {"_SOFT_STREAM_COMPLETE": "complete_bash"}
    assert offered in cli(env=environment).stdout.split()


def test_the_completion_script_loads_in_bash():
    script = f'eval "$({shlex.join(PROGRAM)} --show-completion)"; complete -p soft-stream'
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True)
    assert "_soft_stream_completion" in done.stdout, done.stderr


def test_wrong_usage_is_2_and_a_failure_is_1_in_one_line(cli, tmp_path):
    assert "--no-such-flag" in cli("list", "--no-such-flag", expect=2).stderr
    failed = cli("list", "--db", tmp_path / "absent.db", expect=1)
    assert (failed.stdout, len(failed.stderr.splitlines())) == ("", 1)


@pytest.mark.parametrize("words", ["--help", "plugins --json", "config show", "fit {}"])
def test_a_closed_pipe_is_silent(words, photometry):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = [word.format(photometry) for word in words.split()]
    done = subprocess.run([*PROGRAM, *arguments], stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 1
    assert not re.search("Traceback|Broken|Exception", done.stderr)


def test_ctrl_c_is_silent_and_leaves_no_output(tmp_path):
    os.mkfifo(pipe := tmp_path / "photometry.csv")
    process = subprocess.Popen(
        [*PROGRAM, "fit", pipe, "--out", tmp_path / "out.csv"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # CI may ignore it.
    )
    with pipe.open("w"):  # Returns once the command is reading.
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1].strip() == b""
    assert process.returncode == 130
    assert list(tmp_path.iterdir()) == [pipe]


def test_ctrl_c_is_not_lost_in_a_finaliser():
    script = """
import signal, threading
from soft_stream.cli import main
class Doomed:
    def __del__(self): signal.raise_signal(signal.SIGINT)
def work(prog_name): Doomed(); threading.Event().wait(60)
signal.signal(signal.SIGINT, signal.default_int_handler)
main.build_app = lambda: work
main.main()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")


def test_it_runs_with_its_outputs_closed():
    subprocess.run(["sh", "-c", f"{shlex.join(PROGRAM)} plugins >&- 2>&-"], check=True)


def test_progress_shows_only_on_a_terminal(cli, photometry):
    screen, terminal = pty.openpty()
    options = {"stdout": subprocess.DEVNULL, "env": os.environ | {"TERM": "xterm"}}
    with subprocess.Popen([*PROGRAM, "fit", photometry], stderr=terminal, **options):
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):  # How Linux says that the other end has closed.
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert b"Fitting" in shown
    assert not re.search("Fitting|\x1b|\r", cli("fit", photometry).stderr)
