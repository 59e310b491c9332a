import textwrap

import pytest

from advisor.experiments.calling import ModelCall
from advisor.experiments.outputs import scalar_outputs


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file under a fresh working folder."""
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text))
        return path

    return write


@pytest.fixture
def run():
    """The outputs of one replication, with seed 7 if the model takes one."""

    def run(experiment):
        call = ModelCall(experiment)
        with call.prepared():
            return scalar_outputs(call(**dict.fromkeys(call.wants, 7)))

    return run
