"""What the importer refuses: each with its file and line, and with nothing written."""

import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.cli.helpers import contents, hybrid
from tests.prepare.models import EXAMPLE, model, run_import

THIN = "*TARGET ? ? thinned 100 _LOCK 2"
CAP = "harvest <= 4500 1.._LENGTH"
PARK = "*A park pine natural 9 36"

# The file, a change to it, the line of the fault, and a part of its cause.
FAULTS = [
    ("are", PARK, "*A park pime natural 9 36", 7, "did you mean 'pine'?"),
    ("are", PARK, "*A managed pine natural 9 36", 7, "needs one value"),
    ("are", PARK, "*A park pine natural 9 3,6", 7, "must be a number"),
    ("are", PARK, "*A park pine natural 9 1,036", 7, "must be a number"),
    ("are", PARK, "*A park pine natural 9 -36", 7, "0 or more"),
    ("are", PARK, "*A park pine natural 9.5 36", 7, "whole number"),
    ("are", PARK, "*A park pine natural 9 36 12", 7, "*A takes 3 themes"),
    ("are", PARK, "{ " + PARK, 7, "never ends"),
    ("are", PARK, "*INCLUDE ../secret.txt", 7, "outside the model's folder"),
    ("are", PARK, "*INCLUDE C:\\secret.txt", 7, "outside the model's folder"),
    ("are", PARK, "*INCLUDE lost.txt", 7, "no file"),
    ("are", PARK, "*INCLUDE estate.are", 7, "include itself"),
    ("are", PARK, "FOR i := 1 TO 9", 7, "no ENDFOR"),
    ("are", PARK, "FOR i := 1 TO 99999\nFOR j := 1 TO 99999\nENDFOR\nENDFOR", 8, "limit"),
    ("lan", "north south", "north west", 7, "no value 'west'"),
    ("lan", "birch", "birch _INDEX(si=3)", 11, "not supported"),
    ("yld", "5    90     40", "5    90", 4, "in each row"),
    ("yld", "5    90     40", "2    90 40", 4, "must rise"),
    ("yld", "20 80 150", "20 8O 150", 8, "'8O'"),
    ("yld", "*Y ? birch ?", "*Y ? birch", 15, "3 themes"),
    ("yld", "*Y ? birch ?", "*Y ? birch ? _OVERRIDE", 15, "not supported"),
    ("yld", "*Y ? birch ?", "*YT ? birch ?", 16, "by period"),
    ("yld", "_SUM(sawlog, pulp)", "_EQUATION(sawlog + pulp)", 19, "not supported"),
    ("yld", "_SUM(sawlog, pulp)", "_SUM(sawlog, plup)", 19, "did you mean 'pulp'?"),
    ("yld", "_SUM(sawlog, pulp)", "_SUM(sawlog, totvol)", 19, "made of itself"),
    ("act", "fell Y", "fell", 1, "Y or N"),
    ("act", "totvol >= 130", "_TSLA >= 2", 3, "_TSLA"),
    ("act", "fell Y", "fell Y _BINARY", 1, "_BINARY here is not supported"),
    ("act", "*OPERABLE thin", "*OPERABLE thin _SAMEAS thin\n*OPERABLE thin", 6, "circle"),
    ("act", "*AGGREGATE cutting", "*AGGREGATE cutting plant", 15, "on the lines below"),
    ("act", "*PARTIAL", "*OPERABLE _DEATH _CP 2\n? ? ?\n*PARTIAL", 9, "death by period"),
    ("lan", "*AGGREGATE managed", "*AGGREGATE managed park", 6, "on the lines below"),
    ("lan", "*AGGREGATE managed", "*AGGREGATE park", 6, "is a value"),
    ("lan", "*AGGREGATE managed", "*AGGREGATE(_TH2) managed", 6, "no theme 2"),
    ("are", PARK, "*EXCLUDE park ? ? 1..3", 7, "a part of the plan"),
    ("are", PARK, PARK + " _NA 1..3", 7, "not supported"),
    ("run", "5", "5\n*LENGTH 6", 2, "6 here, and 5 above"),
    ("run", "5", "5\n*COMPRESSTIME 3,2", 2, "not supported"),
    ("run", "5", "5\n*OPTIMIZE 3", 2, "not supported"),
    ("pri", "OPTIMIZE ", "OPTIMISE ", 9, "did you mean 'OPTIMIZE'?"),
    ("pri", "estate.yld", "lost.yld", 5, "no file"),
    ("trn", "*CASE thin", "*CASE thin _RANDOM 5", 5, "not supported"),
    ("trn", "*CASE thin", "*CASE thim", 5, "did you mean 'thin'?"),
    ("trn", THIN, THIN + " _LOCK 3", 7, "'_LOCK 3'"),
    ("act", "totvol >= 130", "height >= 13", 3, "no yield"),
    ("act", "totvol >= 130", "totvol >= #least", 3, "must be a number"),
    ("act", "AND totvol", "XOR totvol", 3, "not a condition"),
    ("act", "*OPERABLE thin", "*OPERABLE thim", 6, "did you mean 'thin'?"),
    ("trn", THIN, "*TARGET ? ? thinned 70\n*TARGET ? ? natural 30", 7, "several targets"),
    ("act", "\nfell thin", "", 15, "actions on the lines below"),
    ("trn", THIN, "*TARGET ? ? thinned 70", 6, "70%"),
    ("trn", THIN, "*TARGET ? ? thinned 100 _REPLACE(_TH1, 2)", 7, "_REPLACE"),
    ("trn", THIN, "*TARGET ? ? thinned 100 totvol 40", 7, "not supported"),
    ("out", "plant _AREA", "plant _AREA / harvest", 5, "division"),
    ("opt", "_MAX", "_MOST", 2, "put ; before"),
    ("opt", "_MAX income", "_MAXMIN income + stock", 2, "inventory"),
    ("opt", "income 1.._LENGTH", "income 1..3", 2, "only some periods"),
    ("opt", CAP, "harvest <= 4500", 5, "periods"),
    ("opt", CAP, "harvest - harvest[-1] <= 9 2..5", 5, "not supported"),
    ("opt", CAP, "harvest <= 0.1 * stock 1..5", 5, "inventory"),
    ("opt", CAP, "harvest <= harvest[-1] 1..5", 5, "not supported"),
    ("opt", CAP, "harvest <= income[-1] 2..5", 5, "not supported"),
    ("opt", CAP, "harvest(_EACH) <= 9 1..5", 5, "declared by"),
    ("opt", CAP, "harvest <= _AVG(harvest) 1..5", 5, "not supported"),
    ("opt", CAP, "harvst <= 9 1..5", 5, "did you mean 'harvest'?"),
    ("opt", CAP, "_EVEN(harvest, 100) 1..5", 5, "percentages"),
    ("opt", "1..3", "1..3\n*EXCLUDE\nthin", 9, "periods such as"),
]


@pytest.mark.parametrize(("ending", "old", "new", "line", "cause"), FAULTS)
def test_a_fault_names_its_file_and_line(tmp_path, ending, old, new, line, cause):
    (tmp_path / "secret.txt").write_text(PARK)
    run = run_import(tmp_path, **{ending: (old, new)})
    assert run.returncode == 2 and not (tmp_path / "out").exists()
    assert f"estate.{ending}, line {line}: " in run.stderr and cause in run.stderr


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"lif": "? ? ? 13 14"}, "estate.lif, line 1: '14'"),
        ({"alloc": "*PRODUCT harvest"}, "estate.alloc, line 1: the section ALLOCATION"),
        ({"lps": "north pine natural 7 9 fell 1", "run": "*LPSCHEDULE ON"}, "estate.lps, line 1"),
        ({"rgm": "*REGIME rest"}, "estate.rgm, line 1"),
        ({"trn": None}, "no TRANSITIONS (.trn)"),
        ({"2.are": PARK}, "name the .pri file"),
    ],
)
def test_faults_of_the_whole_model(tmp_path, changes, cause):
    run = run_import(tmp_path, pri=None, **changes)
    assert run.returncode == 2 and cause in run.stderr


def test_what_no_stand_can_reach_is_not_refused(tmp_path):
    split = (
        "*SOURCE park ? ?\n*TARGET ? ? thinned 70\n*TARGET ? ? natural 30\n*SOURCE ? pine natural"
    )
    assert run_import(tmp_path, trn=("*SOURCE ? pine natural", split)).returncode == 0


def test_a_link_does_not_lead_out_of_the_folder(tmp_path):
    (tmp_path / "secret.txt").write_text(PARK)
    (model(tmp_path) / "more.txt").symlink_to(tmp_path / "secret.txt")
    assert "outside" in run_import(tmp_path, are=(PARK, "*INCLUDE more.txt")).stderr


def test_names_that_a_spreadsheet_would_run_stay_text(tmp_path):
    folder = model(tmp_path)
    for path in folder.iterdir():
        path.write_text(path.read_text().replace("south", "=south").replace("_=", "_"))
    (folder / "estate.opt").write_text("")
    run = hybrid("import", "woodstock", folder, "--out", tmp_path / "out")
    assert run.returncode == 0 and (tmp_path / "out/replay.csv").exists()
    for path, content in contents(tmp_path / "out").items():
        assert path.suffix != ".csv" or (b"\n=" not in content and b",=" not in content)


@given(st.sampled_from(sorted(path.name for path in EXAMPLE.iterdir())), st.data())
def test_no_slip_ends_in_a_traceback(tmp_path_factory, name, data):
    folder = tmp_path_factory.mktemp("slip")
    path = model(folder) / name
    words = path.read_text().replace("\n", " \n ").split(" ")
    others = st.sampled_from([*words, "", "(", ")", "*", "-", "0", "1e400", "?", "@AGE(", "\0"])
    words[data.draw(st.integers(0, len(words) - 1))] = data.draw(others)
    path.write_text(" ".join(words))
    run = hybrid("import", "woodstock", path.parent, "--out", folder / "out")
    assert run.returncode in (0, 2), run.stderr
    shutil.rmtree(folder)
