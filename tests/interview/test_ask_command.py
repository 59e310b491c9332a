import json
import os
import select
import shlex
import signal
import subprocess
import sys
from functools import partial

import pytest
from click.testing import CliRunner

from advisor import know
from advisor.cli.main import main
from advisor.experiments.goal import Goal
from advisor.experiments.knowledge_file import read_knowledge

SHOP = """
import random

def shop():
    came = random.gauss(40, 6) * random.gauss(1, 0.1)
    left = random.random() * random.random() * came / 9
    return {"sold": came - left, "came": came, "left": left}
"""


class Terminal:
    """`advisor ask` on a pseudo-terminal of its own."""

    def __init__(self, *words):
        pty = pytest.importorskip("pty")
        self._ours, theirs = pty.openpty()
        command = [sys.executable, "-m", "advisor", "ask", *words]
        # A test run in the background hands down an ignored SIGINT.
        heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
        self.process = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, preexec_fn=heed)
        os.close(theirs)
        self.screen, self._seen = "", 0

    def wait_for(self, text):
        while (place := self.screen.find(text, self._seen)) < 0:
            assert select.select([self._ours], [], [], 60)[0], self.screen
            self.screen += os.read(self._ours, 65_536).decode(errors="replace").replace("\r", "")
        self._seen = place + len(text)

    def answer(self, question, reply, prompt="\n> "):
        self.wait_for(question)
        self.wait_for(prompt)
        self.type(reply)

    def type(self, line):
        os.write(self._ours, f"{line}\n".encode())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self._ours)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shop.py").write_text(SHOP)
    return tmp_path


def invoke(*words, typed=""):
    result = CliRunner().invoke(main, words, input=typed)
    assert result.exit_code == 0, result.output
    return result.stdout


def answer_in(text):
    return text[text.index("confidence intervals") : text.index("Done ")]


def test_the_bank_at_a_terminal_reaches_indir_and_replays():
    with Terminal("bank", "--seed", "7") as terminal:
        terminal.answer("How precise", "100 runs")
        terminal.answer("left to chance", "")
        terminal.answer("served = arrived - balked", "yes")
        terminal.answer("exact average of arrived", "247,5")
        terminal.answer("is not a number", "247.5")
        terminal.answer("unaffected by tellers", "yes")
        terminal.answer("INDIR", "", "Run it? [Y/n] ")
        terminal.answer("Save your answers?", "bank.toml", ": ")
        terminal.wait_for("advisor run bank --know bank.toml --seed 7")
        assert terminal.process.wait(60) == 0
    assert answer_in(invoke("run", "bank", "--know", "bank.toml", "--seed", "7")) == answer_in(
        terminal.screen
    )


def test_ctrl_c_keeps_the_answers_so_far():
    with Terminal("shop.py", "--use", "INDIR") as terminal:
        terminal.answer("How precise", "100")
        terminal.answer("sold = came - left", "yes")
        terminal.wait_for("\n> ")
        terminal.process.send_signal(signal.SIGINT)
        terminal.type("")  # a signal that lands just before the read is seen only once it returns
        terminal.wait_for("Stopped by Ctrl-C")
        assert terminal.process.wait(60) == 130
    assert read_knowledge("shop-answers.toml") == (Goal(n=100), [know.identity("sold", "came - left")])


def test_the_printed_command_repeats_a_piped_session():
    words = ("shop.py", "-n", "200", "--use", "INDIR", "--estimate", "sold", "--mean", "came=40")
    text = invoke("ask", *words, "--save-answers", "kept.toml", typed="yes\n")
    replay = shlex.split(text.splitlines()[-1])[1:]
    assert answer_in(invoke(*replay)) == answer_in(text)
    assert json.loads(invoke(*replay, "--json"))["result"]["replications"] == 200


def test_the_end_of_input_means_dont_know_and_then_run(folder):
    text = invoke("ask", "shop.py", "-n", "100", "--seed", "1")
    assert answer_in(text) == answer_in(invoke("run", "shop.py", "-n", "100", "--seed", "1"))
    assert not list(folder.glob("*.toml"))


def test_declining_runs_nothing_and_no_file_is_overwritten(folder):
    text = invoke("ask", "shop.py", typed="100\ndone\nwhy\nno\nshop.py\nyes\n")
    assert "Because" in text and "confidence intervals" not in text and "already exists" in text
    assert (folder / "shop.py").read_text() == SHOP
    assert read_knowledge("shop-answers.toml")[0] == Goal(n=100)
