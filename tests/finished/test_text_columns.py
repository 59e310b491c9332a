import numpy as np
import pytest

from advisor import AdvisorError, analyze, know
from advisor.experiments.knowledge_file import read_knowledge

CHANCES = {"early": 0.2, "Late": 0.3, "night": 0.5}


def shifts():
    rng = np.random.default_rng(0)
    numbers = rng.choice(3, 300, p=list(CHANCES.values()))
    return {
        "shift": [("early", "late", "night")[k] for k in numbers],
        "y": 10 * numbers + rng.normal(size=300),
    }


def test_a_text_column_can_be_the_strata():
    advice = analyze(shifts(), knowledge=[know.strata("shift", CHANCES)])
    assert advice.technique == "PSTRAT"
    assert list(advice.result) == ["y"]
    assert advice.result["y"].value == pytest.approx(13, abs=0.25)
    assert advice.pilot.strata[1].label == "shift = Late"


def test_a_word_that_the_claim_leaves_out_refutes_it():
    advice = analyze(shifts(), knowledge=[know.strata("shift", {"early": 0.2, "night": 0.8})])
    assert advice.technique == "CRUDE"
    assert "refute" in advice.warnings[0]


def test_words_are_read_from_a_knowledge_file(tmp_path):
    path = tmp_path / "known.toml"
    path.write_text('[[strata]]\noutput = "shift"\nprobabilities = {early = 0.2, Late = 0.3, night = 0.5}\n')
    assert read_knowledge(path)[1] == [know.strata("shift", CHANCES)]


def test_a_run_number_beside_text_is_not_taken_for_the_result():
    with pytest.raises(AdvisorError, match="results"):
        analyze({"run": [1, 2, 3, 4], "time": ["00:03:30", "00:04:10", "00:02:50", "00:05:00"]})
