"""Every study runs in its quick mode, and resumes."""

from importlib.util import find_spec

import pytest

from experiments import lab
from experiments.__main__ import QUICK, STUDIES, main
from experiments.cases import generated_scenario, paper_cases
from experiments.figures import dots
from experiments.peers import MODULES, PEERS
from tests.cli.helpers import hybrid

TOY = "data/toy/scenario.toml"


def rows(text):
    return [line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith("|")]


@pytest.fixture(autouse=True)
def commands_in_this_process(request, monkeypatch):
    """A study's commands would take longer to start than to run."""

    def watch(command):
        assert hybrid(*command[len(lab.HYBRID) :]).returncode == 0
        return 1.0, 100.0

    if not request.node.get_closest_marker("real_children"):
        monkeypatch.setattr(lab, "_watch", watch)
        monkeypatch.setitem(QUICK, "stands", 6)


@pytest.mark.parametrize("study", STUDIES)
def test_a_quick_study_gives_a_table_and_is_not_run_twice(study, tmp_path, capsys):
    words = [study, "--quick", "--out", str(tmp_path), *["--peers"] * (study == "benchmark")]
    assert main(words) == 0
    first = capsys.readouterr()
    header, _, row, *_ = rows(first.out)
    assert len(row) == len(header) and first.err
    assert main(words) == 0
    assert capsys.readouterr() == (first.out, "")


@pytest.mark.real_children
@pytest.mark.parametrize(
    "peer", [PEERS[0], *(pytest.param(peer, marks=pytest.mark.deep) for peer in PEERS[1:])]
)
def test_each_peer_finds_the_toys_optimum(peer, tmp_path, capsys):
    if not find_spec(MODULES[peer.split("-")[0]]):
        pytest.skip("the bench extra is not installed")
    words = ["--scenario", TOY, "--as-is", "--seeds", "1", "--peers", peer, "--out", str(tmp_path)]
    assert main(["benchmark", *words]) == 0
    table = rows(capsys.readouterr().out)
    assert (table[2][1], table[5][1]) == ("630", "0.00 (0.00)")


def test_the_toy_gains_60_of_630_without_the_area_rule(tmp_path, capsys):
    assert main(["increment", "--scenario", TOY, "--as-is", "--out", str(tmp_path)]) == 0
    _, least, most = rows(capsys.readouterr().out)[2]
    assert [float(least), float(most)] == pytest.approx([100 * 60 / 630] * 2, abs=0.02)


def test_the_papers_eleven_settings_differ(tmp_path):
    cases = paper_cases(generated_scenario(tmp_path, 12, 0))
    assert len({case.fingerprint for case in cases}) == len(cases) == 11


def test_a_bad_list_of_cases_names_its_row(tmp_path, capsys):
    (tmp_path / "cases.csv").write_text("case,forest,best_known\na,b,many\n")
    assert main(["increment", "--cases", str(tmp_path / "cases.csv"), "--out", str(tmp_path)]) == 2
    assert "cases.csv, row 2" in capsys.readouterr().err


def test_a_figure_has_each_cell_of_its_table():
    table = (
        "| case | cell root | cluster cold | cell warm |\n| --- |\n| T3 | 1,007.87 | 3.8 s | - |"
    )
    assert [dot[1:] for dot in dots(table)] == [
        ("T3", "cell", [1007.87]),
        ("T3", "cluster", [0.01]),
        ("T3", "cell", []),
    ]
