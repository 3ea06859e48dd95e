"""An adjacency file that has lost its neighbours would make every clear-cut look legal."""

import pytest

from hybrid import InputError, read_scenario


@pytest.mark.parametrize("text", ["stand_id\nA\nB\n", "stand_id,neighbour_id\nA,\nB,\n"])
def test_rows_without_any_neighbour_are_refused(text, tmp_path):
    path = tmp_path / "adjacency.csv"
    path.write_text(text)
    with pytest.raises(InputError, match="no row names a neighbour"):
        read_scenario("data/toy/scenario.toml", {"forest.adjacency": str(path)})


def test_a_header_alone_is_read_with_a_warning(tmp_path):
    path = tmp_path / "adjacency.csv"
    path.write_text("stand_id,neighbour_id\n")
    lone = read_scenario("data/toy/scenario.toml", {"forest.adjacency": str(path)})
    assert any("No two stands are neighbours" in warning for warning in lone.warnings)
    assert not any("neighbours" in w for w in read_scenario("data/toy/scenario.toml").warnings)
