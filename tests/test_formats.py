"""Files in each released format, which every later release must open. Never regenerate them."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from market_abm import load_results, run_study

DATA = Path(__file__).parent / "data"


def test_a_result_folder_of_format_1_opens_and_repeats(tmp_path):
    saved = load_results(DATA / "study-format-1")
    repeated = run_study(saved.path / "study.toml", out=tmp_path, report=False, jobs=1)
    assert repeated.study["id"] == saved.study["id"]
    for table in ("rounds", "runs", "summary", "differences", "winners"):
        pd.testing.assert_frame_equal(getattr(repeated, table), getattr(saved, table), rtol=1e-6)


def test_a_game_of_format_1_resumes(tmp_path):
    storage = pytest.importorskip("market_abm.classroom.storage")
    saved = storage.SavedGame(Path(shutil.copy(DATA / "game-format-1.jsonl", tmp_path)), None, None, "URC", False)
    saved.close()
    (result,) = saved.game.rounds[0].results.values()
    assert (saved.game.phase, saved.game.design, result.bill.payment) == ("over", "BRC", 50 * 60)
