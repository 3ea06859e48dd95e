"""No word, section or file of a model is passed over in silence."""

import re

import pytest

from hybrid import InputError
from hybrid.prepare.woodstock.ages import Choices
from hybrid.prepare.woodstock.model import read_model
from hybrid.prepare.woodstock.sections import Sections
from tests.prepare.models import EXAMPLE, assert_is_the_example, imported, model, run_import

# What the example lacks, so that every kind of line is tried.
MORE = {
    "pri": "LIFESPAN [estate.lif]\nCONSTANTS [estate.con]",
    "con": "*GROUP prices\nleast 3",
    "run": "*OPTIMIZE ON\n*REPORTS OFF",
    "lan": "*AGGREGATE(_TH2) any\npine birch",
    "are": "*EXCLUDE\npark birch ? 1.._LENGTH\n*INCLUDE more.txt",
    "act": "*ACTION burn Y _LOCKEXEMPT\n*OPERABLE burn _CP 2..3\npark ? ? _AGE >= #least\n"
    "*ACTION blow Y\n*OPERABLE blow _SAMEAS burn",
    "trn": "*CASE burn _CP 1..5\n*SOURCE ? any ? @AGE(1..99)\n*TARGET ? ? natural 100 _AGE 1\n"
    "*CASE blow _SAMEAS burn\n*CASE _DEATH\n*SOURCE ? ? ?\n*TARGET ? birch ? 100",
    "lif": "? ? ? 12",
    "out": "FOR k := 1 TO 2\n*OUTPUT burnt_k(_TH1)\n*SOURCE burn _AREA +\nblow _AREA\nENDFOR",
    "opt": "burnt_1(_EACH) <= 9 1, 3..4\n*EXCLUDE\nthin 2\n*FORMAT MOSEK",
    "seq": "north pine natural 9 9 0 fell 3 _EXISTING",
}


def whole_model(folder):
    folder = model(folder)
    (folder / "more.txt").write_text("*A north pine planted 1 5\n")
    for ending, text in MORE.items():
        with (folder / f"estate.{ending}").open("a") as file:
            file.write(text + "\n")
    return folder


def told(folder):
    """All that the user would hear of a model, and the data that one more number may change."""
    try:
        read = read_model(folder, Choices())
    except InputError as error:
        return str(error), None
    ledger = read.ledger
    described = (f"{line.place}: {text}" for line, text in ledger.descriptions.items())
    data = [ages[-1] for _, ages in read.yields.tables] + [own[1:] for own in read.orders]
    return "\n".join([*ledger.doubts, *ledger.unread(), *described]), data


@pytest.mark.parametrize("word", ["stray", "_STRAY", "7"])
def test_a_word_that_is_added_is_never_passed_over(tmp_path, word):
    """It is refused or listed with its place; or it is data, such as a yield or a lock."""
    folder, tried = whole_model(tmp_path), 0
    clean, data = told(folder)
    described = "District", "Species", "History", "prices", "cut", "Thinning"
    assert data and all(line.endswith(described) for line in clean.splitlines())
    for path in sorted(folder.iterdir()):
        lines = path.read_text().split("\n")
        for row, words in enumerate(map(str.split, lines)):
            for k in {1, len(words)} if words and words[0] != ";" else ():
                changed = " ".join([*words[:k], word, *words[k:]])
                path.write_text("\n".join([*lines[:row], changed, *lines[row + 1 :]]))
                said, new_data = told(folder)
                new = "\n".join({*said.splitlines()} - {*clean.splitlines()})
                is_placed = re.search(r"\.\w+, lines? \d+", new)
                assert is_placed or new_data not in (None, data), f"{path.name}: {changed}"
                tried += 1
        path.write_text("\n".join(lines))
    assert tried > 150


def test_a_reader_cannot_leave_a_word_behind():
    with pytest.raises(InputError, match=r"estate\.run, line 1: '5' is not expected"):  # noqa: SIM117
        with Sections(EXAMPLE).reading("CONTROL") as lines:
            lines[0].take("a keyword")


def test_a_section_that_no_reader_asks_for_is_refused():
    with pytest.raises(InputError, match="the section CONTROL"):
        Sections(EXAMPLE).close()


def test_a_clean_model_has_no_warning_and_its_descriptions_are_shown(tmp_path):
    run = run_import(tmp_path)
    assert not run.stderr and "left out" not in run.stdout
    assert "estate.act, line 1: Clear-cut" in (tmp_path / "out/scenario.toml").read_text()


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"lif": "? ? ? 3"}, "left out: file estate.lif: neither estate.pri nor any section"),
        ({"pri": None, "xyz": "?", "_opt": ""}, "left out: file estate._opt and estate.xyz"),
        ({"pri": None, "lps": "north pine natural 7 9 fell 1"}, "left out: LPSCHEDULE"),
        ({"pri": None, "con": "some 1 2 3"}, "estate.con, line 1: a constant that is not one"),
        ({"pri": ("SCHEDULE", "LIFESPAN [x.lif]\nSCHEDULE")}, "line 10: there is no file 'x.lif'"),
        ({"lan": ("birch", "birch\nBIRCH")}, "estate.lan, line 12: theme 2 has the value"),
        ({"act": ("fell thin", "fell\n*AGGREGATE cutting\nthin")}, "line 17: aggregate 'cutting'"),
        ({"yld": ("*YC", "*Y ? birch ?\npulp 1 5\n*YC")}, "line 18: yield 'pulp' is given again"),
        (
            {"trn": ("planted 100", "planted 100\n*SOURCE ? ? ?\n*TARGET ? ? ? 100")},
            "estate.trn, line 12: this *SOURCE is given again",
        ),
        (
            {"trn": ("*CASE thin", "*CASE burn\n*SOURCE ? ? ?\n*TARGET ? ? ? 100\n*CASE thin")},
            "estate.trn, lines 5, 6 and 7: ACTIONS has no action",
        ),
        (
            {"trn": ("*CASE thin", "*CASE thin\n*SOURCE park ? ?\n*TARGET ? ? ? 100 pulp 4")},
            "estate.trn, line 7: 'pulp' in a target is not supported, and nothing",
        ),
        ({"opt": ("income", "income - _PENALTY(lost)")}, "no constraint has the goal lost"),
        ({"seq": ("fell 3", "fell 6")}, "estate.seq, line 4: its period is past the plan"),
    ],
)
def test_what_is_not_read_or_is_given_twice_is_said(tmp_path, changes, said):
    problem, heard = imported(tmp_path, **changes)
    assert said in heard
    assert_is_the_example(problem)


def test_a_scenarios_folder_replaces_some_sections(tmp_path):
    variant = model(tmp_path) / "Scenarios/short"
    variant.mkdir(parents=True)
    (variant / "estate._run").write_text("*LENGTH 3")
    (variant / "estate.opt").write_text("")
    read = read_model(variant, Choices())
    assert read.clock.periods == 3 and len(read.program.constraints) == 2
    assert any(own.startswith("file estate.opt") for own in read.ledger.left_out)
