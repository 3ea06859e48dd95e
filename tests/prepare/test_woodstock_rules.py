"""Death, locks, periods, regions and _MAXMIN, on a model small enough to work out by hand."""

import itertools

import numpy as np
import pytest

from experiments.woodstock import Sizes, study
from hybrid import InputError, Schedule, bound, check, read_scenario
from hybrid.prepare.woodstock import areas, model, states, tables, text
from hybrid.prepare.woodstock.ages import Choices
from tests.cli.helpers import QUICK, hybrid
from tests.prepare.models import by_output, catalogued, imported, on_map

FELL = "*ACTION fell Y\n*OPERABLE fell\n? n _AGE >= 3\n"
SMALL = {
    "run": "*LENGTH 4",
    "lan": "*THEME\nnat\nplt\nbare\n*THEME\nn\ns",
    "are": "*A nat n 8 10\n*A nat s 6 20",
    "yld": "*Y nat ?\nvol 1 10 20 30 40 50 60 70 80 90 100\n*Y ? ?\nvol 1 30 60 90 120 150 180",
    "act": FELL,
    "trn": "*CASE fell\n*SOURCE ? ?\n*TARGET plt ? 100\n",
    "out": "*OUTPUT cut\n*SOURCE fell vol\n*OUTPUT stock\n*SOURCE _INVENT vol\n"
    "*OUTPUT dead\n*SOURCE _DEATH vol",
    "opt": "*OBJECTIVE\n_MAX cut 1.._LENGTH\n",
}


def written(folder, **changes):
    for ending, own in (SMALL | changes).items():
        (folder / f"m.{ending}").write_text(own)
    return folder


def small(folder, **changes):
    run = hybrid("import", "woodstock", written(folder, **changes), "--out", folder / "out")
    assert run.returncode == 0, run.stderr
    return read_scenario(folder / "out/scenario.toml"), run.stdout + run.stderr


def futures(problem, stand):
    """The prescriptions of a stand that break no rule, when the other takes its first."""
    names = [[*catalogued(problem, v, ["volume"])] for v in range(2)]
    plans = ([name if v == stand else names[v][0] for v in range(2)] for name in names[stand])
    return {
        own[stand] for own in plans if check(problem, Schedule.following(problem, own)).feasible
    }


def round_trip(folder, **changes):
    """Solve, and replay the schedule.seq. Returns its lines without their areas."""
    small(folder, **changes)
    assert (
        hybrid("solve", folder / "out/scenario.toml", "--out", folder / "r", *QUICK).returncode == 0
    )
    sequence = (folder / "r/schedule.seq").read_text()
    small(folder, **changes, seq=sequence)
    solved, replayed = by_output(folder / "r/outputs.csv"), by_output(folder / "out/replay.csv")
    assert replayed["stock"] == pytest.approx(solved["standing_volume"])
    assert replayed["cut"] == pytest.approx(solved.get("cut", solved["volume"]))
    return [" ".join(w[:3] + w[4:]) for w in map(str.split, sequence.splitlines()[1:])]


def test_a_stand_at_its_lifespan_is_cut_or_dies(tmp_path):
    problem, said = small(tmp_path, lif="? ? 9")
    assert futures(problem, 0) == {"fell@1", "fell@1 fell@4", "fell@2", "_DEATH@2"}
    assert futures(problem, 1) == {"_DEATH@4"} and not problem.forest.harvestable[1]
    found = catalogued(problem, 0, ["volume", "dead", "standing_volume"])["_DEATH@2"]
    assert found.T.tolist() == [[0, 0, 0, 0], [0, 90, 0, 0], [90, 10, 20, 30]]
    assert "reach their lifespan" in said and "warning" not in said
    assert not check(problem, Schedule([0, 0], ["", ""])).feasible


def test_death_has_its_own_transitions_and_needs_no_line_of_the_schedule(tmp_path):
    trn = SMALL["trn"] + "*CASE _DEATH\n*SOURCE ? s\n*TARGET plt n 100"
    changes = {"lif": "nat s 6", "trn": trn}
    for seq in ("plt n 3 20 fell 4", "nat s 6 20 _death 1\nplt n 3 20 fell 4"):
        problem, _ = small(tmp_path, **changes, seq=seq)
        found = by_output(tmp_path / "out/replay.csv")
        assert found["dead"] == [1200, 0, 0, 0] and found["cut"] == [0, 0, 0, 1800]
        assert found["stock"] == [900 + 600, 1000 + 1200, 1000 + 1800, 1000 + 600]
    assert futures(problem, 1) == {"_DEATH@1", "_DEATH@1 fell@4"}


def test_ground_with_a_lifespan_of_0_is_planted_or_regenerates_at_once(tmp_path):
    changes = {
        "act": FELL + "*ACTION plant N\n*OPERABLE plant\nbare ?",
        "trn": "*CASE fell\n*SOURCE ? ?\n*TARGET bare ? 100\n*CASE plant\n*SOURCE ? ?\n"
        "*TARGET plt ? 100\n*CASE _DEATH\n*SOURCE ? ?\n*TARGET nat ? 100",
        "lif": "? ? 80\nbare ? 0",
    }
    problem, said = small(tmp_path, **changes)
    found = catalogued(problem, 0, ["standing_volume"])
    assert {own for own in found if own.endswith("@3")} == {"fell+plant@3", "fell+_DEATH@3"}
    assert [found[f"fell+{own}@3"][2, 0] for own in ("plant", "_DEATH")] == [30, 10]
    assert "m.lif, line 2: this lifespan of 0 counts" in said
    lines = round_trip(tmp_path, **changes)
    assert lines[:3] == ["nat n 8 fell 1", "bare n 0 plant 1", "plt n 3 fell 4"]


def test_a_burnt_stand_may_be_salvaged_before_it_dies(tmp_path):
    changes = {
        "act": "*ACTION burn N\n*OPERABLE burn\nnat n _AGE = 8\n" + FELL.replace("? n", "bare n"),
        "trn": SMALL["trn"] + "*CASE burn\n*SOURCE ? ?\n*TARGET bare ? 100",
        "lif": "bare ? 0\nnat ? 50",
    }
    assert {"burn+fell@1", "burn+_DEATH@1 _DEATH@2 _DEATH@3 _DEATH@4", ""} == futures(
        small(tmp_path, **changes)[0], 0
    )
    assert round_trip(tmp_path, **changes) == ["nat n 8 burn 1", "bare n 8 fell 1"]


def test_the_first_lifespan_counts_unless_a_later_one_is_shorter_and_narrower(tmp_path):
    assert futures(small(tmp_path, lif="nat ? 50\n? ? 7")[0], 1) == {""}
    assert futures(small(tmp_path, lif="? ? 7\nnat ? 50")[0], 1) == {"_DEATH@2"}


@pytest.mark.parametrize(("had", "given", "first"), [(3, 1, 4), (1, 2, 3), (3, 0, 4), (0, 99, 5)])
def test_the_longer_of_two_locks_stands(tmp_path, had, given, first):
    problem, _ = small(
        tmp_path,
        are=f"*A nat n 6 10 _LOCK {had}\n*A nat s 6 20",
        act=FELL + "*ACTION spray N _LOCKEXEMPT\n*OPERABLE spray\nnat n _AGE = 6",
        trn=SMALL["trn"] + f"*CASE spray\n*SOURCE ? ?\n*TARGET plt ? 100 _LOCK {given}",
    )
    found = {own for own in futures(problem, 0) if own.startswith("spray")}
    assert found == {"spray@1", *(f"spray@1 fell@{t}" for t in range(first, 5))}


def test_a_lock_outlasts_death(tmp_path):
    trn = SMALL["trn"] + "*CASE _DEATH\n*SOURCE ? ?\n*TARGET plt ? 100 _AGE 5"
    problem, _ = small(tmp_path, are="*A nat n 8 10 _LOCK 3\n*A nat s 1 1", lif="nat ? 8", trn=trn)
    assert futures(problem, 0) == {"_DEATH@1", "_DEATH@1 fell@4"}


@pytest.mark.parametrize(
    "changes",
    [
        {"opt": SMALL["opt"] + "*EXCLUDE\nfell 1, 4.._LENGTH"},
        {"act": FELL.replace("LE fell", "LE fell _CP 2..3")},
        {"act": FELL.replace("3", "3 AND _CP > 1 AND _CP < _LENGTH")},
    ],
)
def test_an_action_may_be_barred_in_some_periods(tmp_path, changes):
    assert futures(small(tmp_path, **changes)[0], 0) == {"", "fell@2", "fell@3"}
    assert round_trip(tmp_path, **changes) == ["nat n 10 fell 3"]
    assert "only 0 of this" in small(tmp_path, **changes, seq="nat n 8 10 fell 1")[1]


def test_a_transition_may_depend_on_the_period(tmp_path):
    trn = SMALL["trn"].replace("fell", "fell _CP 1..2")
    trn += "*CASE fell _CP 3.._LENGTH\n*SOURCE ? ?\n*TARGET nat ? 100"
    problem, _ = small(tmp_path, trn=trn, seq="nat n 10 10 fell 3")
    assert by_output(tmp_path / "out/replay.csv")["stock"] == [2300, 2600, 1900, 2200]
    later = {"fell#3@3", "fell#3@4", "fell@1 fell#3@4"}
    assert futures(problem, 0) == {"", "fell@1", "fell@2", *later}
    assert round_trip(tmp_path, trn=trn) == ["nat n 8 fell 1", "plt n 3 fell 4"]


@pytest.mark.parametrize(
    "seq",
    [
        "nat n 0 10 plant 1\nnat n 8 10 fell 1",
        "nat n 8 10 0 fell 1\nnat n 0 10 0 plant 1",
        "nat n 8 10 fell 1 _EXISTING\nnat n 0 10 plant 1 _FUTURE\n*STRATA nat n 10",
    ],
)
def test_the_forms_of_a_schedule(tmp_path, seq):
    act = FELL + "*ACTION plant Y\n*OPERABLE plant\nnat ? _AGE = 0"
    trn = "*CASE fell\n*SOURCE ? ?\n*TARGET nat ? 100\n*CASE plant\n*SOURCE ? ?\n*TARGET plt ? 100"
    small(tmp_path, act=act, trn=trn, seq=seq)
    found = by_output(tmp_path / "out/replay.csv")
    assert found["cut"] == [800, 0, 0, 0] and found["stock"] == [1700, 2200, 2700, 3200]


def test_the_lock_in_a_schedule_says_which_area_is_meant(tmp_path):
    changes = {
        "are": "*A nat n 8 10\n*A nat n 8 10 _LOCK 3",
        "act": FELL + "*ACTION blow Y _LOCKEXEMPT\n*OPERABLE blow\nnat ?",
        "trn": SMALL["trn"] + "*CASE blow _SAMEAS fell",
    }
    for lock, fits in ((3, True), (0, False)):
        _, said = small(tmp_path, **changes, seq=f"nat n 8 10 {lock} blow 1\nnat n 9 10 0 fell 2")
        assert ("could not be replayed" not in said) == fits


@pytest.mark.parametrize(("sense", "sign"), [("_MAXMIN", 1), ("_MINMAX", -1)])
def test_what_stands_in_for_the_least_period_is_never_more_and_says_so(tmp_path, sense, sign):
    problem, said = small(
        tmp_path,
        run="*LENGTH 3",
        are="*A nat n 10 3\n*A nat n 10 3\n*A nat n 10 1\n*A nat n 10 2",
        opt=f"*OBJECTIVE\n{sense} cut 1.._LENGTH",
    )
    assert f"m.opt, line 2: {sense} is not translated exactly" in said
    kinds = set()
    for periods in itertools.product(range(4), repeat=4):
        cut = sign * np.bincount(periods, 100 * problem.forest.area, 4)[1:]
        value = check(
            problem, Schedule(periods, [f"fell@{t}" * bool(t) for t in periods])
        ).objective
        kinds.add(is_exact := (cut < cut.mean()).sum() < 2)
        assert value == pytest.approx(cut.min()) if is_exact else value < cut.min()
    assert kinds == {True, False}
    assert bound(problem, relaxation="no-area") == pytest.approx(300 * (sign > 0), abs=0.01)


@pytest.mark.parametrize(
    ("line", "count", "legal"),
    [
        ("cut(_EACH) <= 500 1..4", 1, {0, 1, 2, 3, 4}),
        ("FOR k := 2 TO 7\ncut(z_k) <= 100 * k - 1 1..4\nENDFOR", 6, {0, 6}),
    ],
)
def test_constraints_on_many_regions_share_one_output(tmp_path, line, count, legal):
    """Zone k has k ha, which yield 100 each; but zone 7 has 6.9, and zone 8 has none."""
    problem, _ = small(
        tmp_path,
        lan="*THEME\nnat\nplt\n*THEME\nFOR j := 1 TO 8\nz_j\nENDFOR",
        are="".join(f"*A nat z_{k} 10 {k - (k == 7) / 10}\n" for k in range(1, 8)),
        act=FELL.replace("? n", "? ?"),
        out="*OUTPUT cut(_TH2)\n*SOURCE fell vol",
        opt=SMALL["opt"] + "*CONSTRAINTS\n" + line,
    )
    assert [own.output for own in problem.limits.values()].count("volume") == count
    plans = ((np.arange(7) == v).astype(int) for v in range(7))
    verdicts = (check(problem, Schedule(own, ["fell@1" * t for t in own])) for own in plans)
    assert {v for v, own in enumerate(verdicts) if own.feasible} == legal


def test_regions_and_exclusions_hold_on_a_map(tmp_path):
    changes = {
        "out": ("*OUTPUT harvest", "*OUTPUT harvest(_TH1)"),
        "opt": ("*CONSTRAINTS", "*CONSTRAINTS\nFOR t := 1 TO 5\nharvest(_EACH) <= 3000 t\nENDFOR"),
        "are": ("*A park", "*EXCLUDE park ? ? 1.._LENGTH\n*A park"),
    }
    problem, said = imported(tmp_path, *on_map(tmp_path), **changes)
    assert "are not cut: AREAS excludes such themes. They are 6;" in said
    assert not catalogued(problem, 5, ["standing_volume"])[""].any()
    assert any(own.by == "theme1" for own in problem.limits.values())
    for stand, is_legal in ((1, True), (3, False)):  # 9 ha of 260, and 25 ha of 140
        periods = (np.arange(8) == stand).astype(int)
        found = check(problem, Schedule(periods, ["fell@1" * t for t in periods])).violations
        assert any("theme1 south" in own.message for own in found) != is_legal


def test_size_limits_refuse_before_the_work(tmp_path, monkeypatch):
    """The fault in a later section would be met first if they did not."""
    written(tmp_path, yld="*Y ? ?\nvol x")
    for module, limit, cause in ((areas, "MAX_STANDS", "records"), (model, "MAX_TYPES", "types")):
        with monkeypatch.context() as patch, pytest.raises(InputError, match=cause):
            patch.setattr(module, limit, 1)
            model.read_model(tmp_path, Choices())
    with pytest.raises(InputError, match="periods is over"):
        model.read_model(written(tmp_path, lan="*X"), Choices(periods=999))
    for module, limit, cause in ((states, "MAX_TYPES", "types"), (tables, "MAX_CELLS", "cells")):
        with monkeypatch.context() as patch:
            patch.setattr(module, limit, 2)
            run = hybrid("import", "woodstock", written(tmp_path), "--out", tmp_path / "out")
        assert cause in run.stderr and not (tmp_path / "out").exists()
    monkeypatch.setattr(text, "_substituted", None)
    with pytest.raises(InputError, match="line 2: the section grows past"):
        loops = "FOR i := 1 TO 2000\nFOR j := 1 TO 2000\nENDFOR\nENDFOR"
        model.read_model(written(tmp_path, are=loops), Choices())


def test_the_study_of_import_times_runs():
    assert "| all " in study(Sizes(8, 2, 1, 3, 2, 1, 1), factor=1)
