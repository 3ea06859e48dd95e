"""The quick profile can be repeated."""

import importlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st


def draws():
    drawn = []

    @settings(max_examples=300)
    @given(st.text())
    def draw(text):
        drawn.append(text)

    draw()
    return drawn


@pytest.mark.skipif(not settings().derandomize, reason="the deep profile draws new examples")
def test_examples_do_not_depend_on_what_has_been_imported(tmp_path, monkeypatch):
    before = draws()
    (tmp_path / "late_words.py").write_text(f"WORDS = {[f'word{k}' for k in range(500)]}")
    monkeypatch.syspath_prepend(tmp_path)
    importlib.import_module("late_words")
    assert draws() == before
