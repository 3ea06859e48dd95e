"""hybrid revise, on four stands in a row whose plan is worked out by hand."""

import shlex
import shutil
from pathlib import Path

import pytest

import hybrid as api
from hybrid.io.results.stored import read_plan
from hybrid.solver import memory
from tests.cli.helpers import contents, hybrid, read_csv, result_in, write_csv, write_forest
from tests.promises.estates import move_to

# Any two neighbours may be cut together, and no three. The best plan is 1 1 2 3, worth 1,000.
VOLUME = [[100, 90, 70], [200, 170, 190], [280, 300, 260], [300, 350, 400]]
ONE = "--threads", "1"


def forest(ids="abcd", plan="start_year = 2030"):
    pairs = [(ids[k], ids[k + 1]) for k in range(3)]
    scenario = write_forest(Path("forest"), ids, pairs, VOLUME, "max_opening = 20")
    stands = zip(ids, [10] * 4, ["W1", "W1", "W3", "W3"], strict=True)
    write_csv(Path("forest/stands.csv"), [("stand_id", "area", "Watershed"), *stands])
    scenario.write_text(scenario.read_text().replace("[rules]", f"{plan}\n[rules]"))
    problem = api.read_scenario(scenario)
    api.write_result(problem, api.solve(problem, threads=1), "first")
    return problem


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")


def revise(words, results="first", out="second"):
    return hybrid("revise", results, *shlex.split(words), *ONE, "--out", out)


def plan_after(words, results="first", out="second"):
    done = revise(words, results, out)
    assert done.returncode == 0, done.stderr
    return result_in(Path(out))["schedule"]


def test_a_ban_moves_one_stand_and_says_so_everywhere():
    forest()
    before = contents(Path("first"))
    done = revise("--forbid b@1 --change-cost 0.5")
    assert (done.returncode, done.stderr) == (0, "") and contents(Path("first")) == before
    page = Path("second/report.html").read_text(encoding="utf-8")
    for words in (
        "Asked for no clear-cut of stand b in period 1.",
        "1 of 4 stands changes, with 10 ha.",
        "clear-cut in 3",
        "That costs 10 (1.00%)",
        "The change cost was 0.5 for each ha",
        "is estimated to gain next to nothing",
    ):
        assert words in done.stdout and words in page
    assert [[*row.values()] for row in read_csv(Path("second/changes.csv"))] == [
        ["b", "10", "clearcut@1", "clearcut@3", "2"]
    ]
    assert read_csv(Path("second/reference.csv")) == read_csv(Path("first/schedule.csv"))
    result = api.read_result("second")
    assert (result.objective, result.revision.cost, result.options["time_limit"]) == (990, 10, 10)
    assert result.revision.changes[0].periods == (1, 3) and hash(result.revision)
    assert hybrid("check", "forest/scenario.toml", "second/schedule.csv").returncode == 0


@pytest.mark.parametrize(
    ("words", "plan"),
    [
        ("", [1, 1, 2, 3]),
        ("--forbid a b@1 --forbid d@3", [0, 3, 2, 2]),
        ("--forbid a@1-2 --cut d@1", [3, 1, 2, 1]),
        ("--cut d@2030-2049", [1, 1, 2, 2]),
        ("--forbid watershed=W3@2041", [2, 1, 1, 3]),
        ("--forbid B@all", [1, 0, 2, 3]),
        ("--forbid a@2020-2030", [2, 1, 2, 3]),
    ],
)
def test_requests(words, plan):
    forest()
    assert plan_after(f"{words} --change-cost 0.1") == plan


def test_ids_with_the_signs_of_a_request():
    forest(["x@2", "x", "k=1", "-7"])
    assert plan_after("--forbid x@2@all k=1@2 --forbid=-7 --cut x@3 --change-cost 0") == [
        0,
        3,
        1,
        0,
    ]
    assert plan_after("", "second", "third") == [0, 3, 1, 0]
    assert "could be stand 'x@2' or stand 'x'" in revise("--forbid x@2").stderr


def test_requests_stay_in_force_when_the_project_moves_and_earlier_results_go(monkeypatch):
    forest()
    assert plan_after("--forbid b@1 --cut d@1-2") == [1, 3, 2, 2]
    shutil.rmtree("first")
    here = Path.cwd()
    monkeypatch.chdir(here.parent)
    monkeypatch.chdir(here.rename(here.with_name("moved")))
    assert plan_after("--forbid b@3 --change-cost 0", "second", "third") == [1, 2, 1, 2]
    shutil.rmtree("second")
    assert hybrid("report", "third").stderr == ""
    page = Path("third/report.html").read_text(encoding="utf-8")
    assert "What this revision changed" in page and "It is proved optimal" in page


def test_a_request_lifts_the_lock_that_it_contradicts_and_the_bound_with_it(monkeypatch):
    forest()
    bounds, real = [], memory.Memory
    monkeypatch.setattr(
        memory, "Memory", lambda own, bound: bounds.append(bound) or real(own, bound)
    )
    assert plan_after("--forbid d") == [1, 1, 2, 0]
    said = revise("--cut d@2", "second", "third").stdout
    assert "Lifted the earlier lock that asked for no clear-cut of stand d in period 2." in said
    assert [[*row.values()] for row in read_csv(Path("third/locks.csv"))] == [
        ["d", "1", "forbid"],
        ["d", "3", "forbid"],
        ["d", "2", "cut"],
    ]
    assert plan_after("--allow d --change-cost 1", "third", "second") == [1, 1, 2, 3]
    assert not Path("second/locks.csv").exists() and read_plan(Path("second")).result.bound >= 1000
    plan_after("--set rules.max_opening=40")
    assert bounds == [pytest.approx(1000, rel=1e-4), None, None, None]


def test_the_first_periods_are_kept():
    forest()
    assert plan_after("--forbid c@2 --change-cost 0")[2] in (1, 3)
    assert plan_after("--forbid d@3 --keep 2 --change-cost 0") == [1, 1, 2, 0]


def test_a_limit_on_change_goes_on_counting_from_its_own_reference():
    forest()
    limit = "--set limits.calm.output=changed_area --set limits.calm.total=true"
    assert plan_after(f"--forbid b@1 {limit} --set limits.calm.max=30") == [1, 3, 2, 3]
    shutil.rmtree("first")
    # To move a would be 20 ha more; to leave it is 10.
    assert plan_after("--forbid a@1 --change-cost 0", "second", "third") == [0, 3, 2, 3]
    shutil.rmtree("second")
    stored = read_plan(Path("third"))
    assert stored.problem.reference.name(1) == "clearcut@1"
    assert [change.stand for change in stored.result.revision.changes] == ["a"]


def test_a_scenario_with_a_reference_and_the_users_own_locks():
    forest()
    Path("forest/mine.csv").write_text("Unit,When,What\nd,3,forbid\n")
    with Path("forest/scenario.toml").open("a") as file:
        file.write('[columns.locks]\nstand_id = "Unit"\nperiod = "When"\naction = "What"\n')
    assert "it has no forest.reference" in revise("", "forest/scenario.toml").stderr
    given = "--set forest.reference=../first/schedule.csv --set forest.locks=mine.csv"
    assert plan_after(f"{given} --forbid a", "forest") == [0, 1, 2, 2]
    Path("forest/mine.csv").unlink()
    assert plan_after("--change-cost 0", "second", "third") == [0, 1, 2, 2]


def test_another_horizon():
    forest()
    assert plan_after("--set plan.periods=2") == [1, 1, 2, 2]
    assert read_plan(Path("second")).result.revision.changes[0].stand == "d"


def test_a_request_that_cannot_be_met():
    forest()
    done = revise("--cut a@1 b@1 c@1")
    assert done.returncode == 1 and result_in(Path("second"))["status"] == "infeasible"
    assert "No legal plan can meet the request: a clear-cut of stand a in" in done.stdout
    assert "which form 30.00 ha" in done.stdout
    assert "holds no plan" in revise("", "second", "third").stderr
    assert revise("--cut a@1 --forbid a").returncode == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--forbid bb@1", "--forbid bb@1: the forest has no stand 'bb'; did you mean 'b'?"),
        ("--forbid watershed=W2", "asks for Watershed 'W2', which no stand has"),
        ("--forbid a@4", "the plan is for periods 1 to 3"),
        ("--forbid a@0", "the plan is for periods 1 to 3"),
        ("--cut a@2-4", "the plan is for periods 1 to 3"),
        ("--cut a@2060", "the plan is for 2030 to 2059"),
        ("--forbid a@3-2", "ends before it begins"),
        ("--forbid a@soon", "'soon' is not a period"),
        ("--cut a", "say when"),
        ("--allow a@1", "there is no lock to lift on stand a in period 1"),
        ("--keep 4", "the plan has only 3"),
        ("--start first/schedule.csv", "--start does not go with revise"),
    ],
)
def test_a_faulty_request_writes_nothing(words, cause):
    forest()
    done = revise(words)
    assert done.returncode == 2 and cause in done.stderr and not Path("second").exists()


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("forest/yields.csv", "a,3,70", "a,3,71", "changed since that run: {}/forest/yields.csv."),
        ("forest/stands.csv", "a,10", "z,10", "have changed or moved, and cannot be read"),
        ("first/schedule.csv", "d,3", "d,2", "edited since the run, at stand d."),
    ],
)
def test_what_has_changed_since_the_run_is_named(file, old, new, cause):
    forest()
    Path(file).write_text(Path(file).read_text().replace(old, new))
    done = revise("--forbid b")
    assert done.returncode == 2 and cause.format(Path.cwd()) in done.stderr


def test_no_results_and_no_input_is_written_over():
    forest()
    Path("mine").mkdir()
    Path("mine/locks.csv").write_text("my own notes")
    before, touched = contents(Path()), Path("first").stat().st_mtime_ns
    for out, cause in (
        ("first", "the plan is read from there"),
        ("new/../first", "the plan is read from there"),
        ("forest", "an input of this run"),
        ("mine", "not from earlier results"),
    ):
        done = revise("--forbid b", out=out)
        assert done.returncode == 2 and cause in done.stderr
    assert contents(Path()) == before and Path("first").stat().st_mtime_ns == touched
    assert hybrid("solve", "forest/scenario.toml", *ONE, "--out", "mine").returncode == 0
    assert Path("mine/locks.csv").read_text() == "my own notes"


def test_a_later_solve_removes_a_revisions_files_but_for_its_inputs():
    forest()
    plan_after("--forbid b")
    locks = "--set", "forest.locks=../second/locks.csv"
    assert hybrid("solve", "forest/scenario.toml", *locks, *ONE, "--out", "second").returncode == 0
    assert {path.name for path in Path("second").glob("*.csv")} == {"locks.csv", "schedule.csv"}


def test_results_from_python_keep_their_locks():
    problem = forest()
    locked = problem.with_locks([api.Lock("cut", "d", (1, 2)), api.Lock("forbid", "a")])
    revised = api.revise(locked, api.read_result("first"), threads=1)
    for result in (api.solve(locked, threads=1), revised):
        stored = read_plan(api.write_result(locked, result, "second"))
        assert stored.problem.cut_within == (("d", 1, 2),) and stored.result.bound == result.bound
    assert stored.result.revision == revised.revision
    assert [row["period"] for row in read_csv(Path("second/reference.csv"))] == [*"1123"]
    with pytest.raises(api.InputError, match="solved with other locks"):
        api.write_result(problem, revised, "third")
    api.write_result(problem, api.read_result("second"), "third")
    assert "leaves out its bound" in hybrid("report", "third").stderr


@pytest.mark.parametrize(
    ("release", "results"),
    [
        ("release1", "results"),
        ("release2", "results/treated"),
        ("release2", "results/long"),
        pytest.param("release2", "results/wide", marks=pytest.mark.deep),
        pytest.param("release2", "results/split", marks=pytest.mark.deep),
        pytest.param("release2", "results/imported", marks=pytest.mark.deep),
    ],
)
def test_results_of_earlier_releases(tmp_path, monkeypatch, release, results):
    move_to(release, tmp_path, monkeypatch)
    row = next(row for row in read_csv(Path(results, "schedule.csv")) if row["period"])
    ban = f"--forbid={row['stand_id']}@{row['period']}"
    short = "--method anneal --iterations 3000"
    plan = plan_after(f"{shlex.quote(ban)} {short}", results)
    stored = read_plan(Path("second"))
    assert row["stand_id"] in [change.stand for change in stored.result.revision.changes]
    assert stored.problem.forbidden.any() and plan_after(short, "second", "third") == plan


def test_a_revision_is_compared_advanced_and_revised_again():
    forest()
    assert plan_after("--forbid d@3 --cut b@2-3") == [1, 3, 2, 2]
    assert '"changed_stands": 2' in hybrid("compare", "first", "second", "--json").stdout
    assert hybrid("advance", "second", "--out", "later").returncode == 0
    assert plan_after("", "later", "third") == [0, 2, 1, 1]
    assert plan_after("--forbid d@2040 b@2050", "later/scenario.toml", "third") == [0, 1, 1, 0]
