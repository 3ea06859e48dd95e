"""A small scenario whose files each test replaces with an awkward one."""

import numpy as np
import openpyxl
import pytest

from hybrid import InputError, read_scenario

CLEAN = {
    "stands": "stand_id,area,age\n1,10.5,50\n2,1200.25,60\n3,7,70\n",
    "adjacency": "stand_id,neighbour_id\n1,2\n2,3\n",
    "yields": "stand_id,period,volume\n1,1,100\n1,2,110\n2,1,2500.5\n3,2,70\n",
}
VOLUME = [[100, 110], [2500.5, 0], [0, 70]]
REST = "[plan]\nperiods = 2\n[rules]\nmax_opening = 2000\n"


def scenario(folder, forest="", rest=REST, **files):
    """Each file is text, bytes, rows for a workbook, or None to leave it out."""
    lines = ["[forest]"]
    for key, content in {**CLEAN, **files}.items():
        if content is None:
            continue
        path = folder / f"{key}.{'xlsx' if isinstance(content, list) else 'csv'}"
        if isinstance(content, list):
            workbook(path, Sheet=content)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        lines.append(f'{key} = "{path.name}"')
    (folder / "scenario.toml").write_text("\n".join([*lines, forest, rest]), encoding="utf-8")
    return folder / "scenario.toml"


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)


def read(folder, *args, **files):
    return read_scenario(scenario(folder, *args, **files))


def refusal(folder, *args, **files):
    with pytest.raises(InputError) as caught:
        read(folder, *args, **files)
    return str(caught.value)


def assert_clean(problem):
    assert problem.forest.ids == ("1", "2", "3")
    assert problem.forest.area.tolist() == [10.5, 1200.25, 7]
    assert problem.forest.edges.tolist() == [[0, 1], [1, 2]]
    assert np.array_equal(problem.volume, VOLUME)
