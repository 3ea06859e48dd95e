"""Tables in SQLite and Parquet files."""

import sqlite3
import uuid
from contextlib import closing
from datetime import date, datetime
from decimal import Decimal
from pathlib import PureWindowsPath

import pyarrow as pa
import pytest

from hybrid import InputError, read_scenario, read_schedule
from hybrid.io.scenario.loading import input_files
from hybrid.io.tables import grids
from hybrid.io.tables.databases import sqlite
from hybrid.io.tables.reader import Reader
from tests.cli.helpers import hybrid
from tests.io.files import VOLUME, assert_clean, scenario
from tests.io.stores import database, parquet
from tests.polygons.helpers import ROW, placed, save

STANDS = [["stand_id", "area", "age"], [1, 10.5, 50], [2, 1200.25, 60], [3, 7, 70]]
YIELDS = [["stand_id", "period", "volume"], [1, 1, 100], [1, 2, 110], [2, 1, 2500.5], [3, 2, 70]]
CURVES = [["curve", "age", "volume"], ["pine", 0, 0], ["pine", 100, 300]]


def read(folder, **places):
    return read_scenario(scenario(folder), {f"forest.{key}": v for key, v in places.items()})


def cells(place, name="yields"):
    table = Reader().open(place, name).table
    return [table.header, *(row for _, row in table.rows)]


def refusal(place, name="yields"):
    with pytest.raises(InputError) as caught:
        cells(place, name)
    return str(caught.value)


@pytest.mark.parametrize("name", ["runs.db", "runs", "runs.csv", "a#b %41?mode=rw é.out"])
def test_a_database_is_known_by_its_content(tmp_path, name):
    view = 'CREATE VIEW [my "#1"/view] AS SELECT * FROM raw'
    database(tmp_path / name, view, Stands=STANDS, raw=YIELDS)
    problem = read(tmp_path, stands=name, yields=f'{name}#MY "#1"/view')
    assert_clean(problem)
    assert problem.readings[-1].file.endswith(f'{name}, table my "#1"/view')
    assert tmp_path / name in input_files(problem)


def test_which_table_is_read_unasked(tmp_path):
    one = database(tmp_path / "one.db", empty=[["a"]], full=YIELDS)
    assert cells(one)[0] == YIELDS[0]
    two = database(tmp_path / "two.db", first=STANDS, my_yields=YIELDS)
    said = "SQLite database has the tables 'first' and 'my_yields'; choose one, as in "
    assert f'{said}"two.db#my_yields"' in refusal(two)
    assert "no table 'third', only 'first' and 'my_yields'" in refusal(f"{two}#third")
    assert refusal(tmp_path / "none.db#x").endswith("none.db: there is no such file")


@pytest.mark.parametrize(("second", "expected"), [([[2]], "2"), ([], "1")])
def test_the_summary_of_fvs_has_the_prescriptions(tmp_path, second, expected):
    tables = {"FVS_Cases": [["a"], [0]], "FVS_Summary": [["a"], [1]]}
    path = database(tmp_path / "FVSOut.db", **tables, FVS_Summary2=[["a"], *second])
    assert cells(path, "prescriptions") == [["a"], [expected]]
    assert "choose one" in refusal(path, "stands")


def test_nothing_is_written_beside_a_database_and_its_log_is_read(tmp_path):
    path = database(tmp_path / "runs.db", "PRAGMA journal_mode = WAL", yields=YIELDS)

    def contents():
        return {file.name: file.read_bytes() for file in tmp_path.glob("runs.db*")}

    before = contents()
    assert len(cells(path)) == 5 and contents() == before and len(before) == 1
    with closing(sqlite3.connect(path)) as other:
        other.executescript("UPDATE yields SET volume = 9")
        before = contents()
        problem = read(tmp_path, yields="runs.db")
        assert problem.volume.max() == 9 and contents() == before
        assert tmp_path / "runs.db-wal" in input_files(problem)


def test_windows_paths_name_no_host():
    assert sqlite.address(PureWindowsPath(r"C:\a b\#1.db")) == "file:///C:/a%20b/%231.db"
    assert sqlite.address(PureWindowsPath(r"\\nas\gis\a.db")) == "file:////nas/gis/a.db"


def test_a_view_that_never_ends_is_refused(tmp_path, monkeypatch):
    endless = "WITH RECURSIVE c(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM c) SELECT x FROM c"
    script = f"CREATE VIEW idle AS {endless} WHERE x < 0; CREATE VIEW lost AS SELECT * FROM gone"
    path = database(tmp_path / "v.db", script)
    monkeypatch.setattr(sqlite, "MAX_STEPS", 300_000)
    assert "past the limit of 300,000 steps" in refusal(f"{path}#idle")
    assert "no such table: main.gone" in refusal(f"{path}#lost")


def test_values_in_a_database(tmp_path):
    rows = [["id", "x"], [2**62 + 1, 1.234], [None, None], [" 007 ", None], [1, b"\1\0"]]
    legacy = "INSERT INTO t VALUES (CAST(x'536be56e65' AS TEXT), 2.0)"
    path = database(tmp_path / "a.db", legacy, t=rows)
    expected = [[str(2**62 + 1), "1.234"], ["007", ""], ["1", "<binary data>"], ["Skåne", "2"]]
    assert cells(path)[1:] == expected
    with pytest.raises(InputError, match="column 'x' holds binary data in row 4"):
        Reader().open(path, "yields").table.texts(1)


@pytest.mark.parametrize("suffix", [".db", ".parquet"])
def test_typed_numbers_and_known_titles_are_not_guessed_at(tmp_path, suffix):
    columns = {"stand_id": ["1", "2", "3"], "1": [1.234, None, 2.0], "2": [float("nan"), 3.0, 4.0]}
    if suffix == ".db":
        database(tmp_path / "y.db", t=[[*columns], *zip(*columns.values(), strict=True)])
    else:
        parquet(tmp_path / "y.parquet", **columns)
    problem = read(tmp_path, yields=f"y{suffix}", decimal={"yields": ","})
    assert problem.volume.tolist() == [[1.234, 0], [0, 3], [2, 4]]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (pa.array([2**64 - 1, None], pa.uint64()), [str(2**64 - 1), ""]),
        (pa.array([0.1, None], pa.float32()), ["0.1", ""]),
        (pa.array([True, False]), ["True", "False"]),
        (pa.array([None, " b"]).dictionary_encode(), ["", "b"]),
        (pa.array([Decimal("12.10"), Decimal("100")]), ["12.1", "100"]),
        (pa.array([date(2030, 1, 2), None]), ["2030-01-02", ""]),
        (pa.array([datetime(2030, 1, 2), None], pa.timestamp("ns")), ["2030-01-02", ""]),
        (pa.array([b"pine", b"\1\3\0"]), ["pine", "<binary data>"]),
        (pa.array([uuid.UUID(int=1).bytes, None], pa.uuid()), [str(uuid.UUID(int=1)), ""]),
        (pa.array([[2, 3], None]), ["2; 3", ""]),
        (pa.array([[[2]], None]), ["<compound data>", ""]),
        (pa.array([{"a": {"b": 1}}, None]), ["1", ""]),
        (pa.nulls(2), ["", ""]),
    ],
)
def test_values_in_parquet(tmp_path, values, expected):
    path = parquet(tmp_path / "any.bin", stand_id=[1, 2], x=values)
    assert [row[1] for row in cells(path)[1:]] == expected


def test_a_text_counts_each_time_that_it_repeats(tmp_path, monkeypatch):
    monkeypatch.setattr(grids, "MAX_BYTES", 5_000)
    path = database(tmp_path / "a.db", t=[["note"], *[["x" * 1000]] * 6])
    assert "a column 'note' of 6,000 bytes, past the limit of 5,000" in refusal(path)


def test_the_index_of_pandas(tmp_path):
    path, hidden = tmp_path / "a.parquet", "__index_level_0__"
    counted = {"kind": "range", "name": "stand_id", "start": 5, "stop": 9, "step": 2}
    assert cells(parquet(path, [counted], x=[1, 2])) == [["stand_id", "x"], ["5", "1"], ["7", "2"]]
    assert cells(parquet(path, [hidden], stand_id=[1], **{hidden: [8]})) == [["stand_id"], ["1"]]
    assert cells(parquet(path, [hidden], x=[1], **{hidden: [8]})) == [["", "x"], ["8", "1"]]


def test_neighbours_as_lists_and_a_schedule_in_parquet(tmp_path):
    parquet(tmp_path / "n.parquet", stand_id=[1, 2, 3], neighbours=[[2], [1, 3], []])
    problem = read(tmp_path, adjacency="n.parquet")
    assert problem.forest.edges.tolist() == [[0, 1], [1, 2]]
    path = parquet(tmp_path / "s.parquet", stand_id=[1, 2, 3], period=[2.0, None, 2.0])
    assert [*read_schedule(problem, path).periods] == [2, 0, 2]


def test_a_geopackage_has_maps_and_tables(tmp_path):
    path = save(tmp_path / "all.gpkg", placed(ROW), {"stand_id": [1, 2, 3]}, layer="map")
    database(path, yields=YIELDS, inventory=STANDS)
    assert_clean(read(tmp_path, stands="all.gpkg#inventory", yields="all.gpkg"))
    mapped = read(tmp_path, stands="all.gpkg#Map", yields="all.gpkg#yields")
    assert mapped.forest.area.round(3).tolist() == [1, 1, 1] and mapped.volume.tolist() == VOLUME


def test_init_finds_the_other_tables(tmp_path):
    pairs = [["stand_id", "neighbour_id"], [1, 2], [2, 3]]
    database(tmp_path / "estate.db", adjacency=pairs, my_stands=STANDS, yields=YIELDS)
    assert hybrid("init", tmp_path / "estate.db", "--out", tmp_path / "s.toml").returncode == 0
    problem = read_scenario(tmp_path / "s.toml", {"plan.periods": 2})
    assert problem.volume.tolist() == VOLUME and len(problem.forest.edges) == 2


def test_split_takes_a_database_along_with_its_log(tmp_path):
    save(tmp_path / "map.gpkg", placed(ROW), {"age": [50, 60, 70], "curve": ["pine"] * 3})
    path = database(tmp_path / "c.db", "PRAGMA journal_mode = WAL", a=CURVES, b=STANDS)
    files = '[forest]\nstands = "map.gpkg"\ncurves = "c.db#a"\n'
    (tmp_path / "s.toml").write_text(f"{files}[plan]\nperiods = 1\n[rules]\nmax_opening = 0.8\n")
    with closing(sqlite3.connect(path)) as other:
        other.executescript("UPDATE a SET volume = 2 * volume")
        assert hybrid("split", tmp_path / "s.toml", "--out", tmp_path / "out").returncode == 0
        whole = read_scenario(tmp_path / "s.toml").volume.sum()
    assert read_scenario(tmp_path / "out/scenario.toml").volume.sum() == pytest.approx(whole)
