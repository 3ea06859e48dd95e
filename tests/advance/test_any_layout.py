"""However a forest's files are laid out, it can be advanced."""

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from hybrid import InputError, Schedule, advance, read_scenario
from tests.io.layouts import Writer, forests


@settings(max_examples=settings().max_examples // 6)
@given(truth=forests(), source=st.sampled_from(["yields", "curves"]), data=st.data())
def test_the_new_scenario_has_the_rest_of_the_old(tmp_path_factory, truth, source, data):
    folder = tmp_path_factory.mktemp("layout")
    try:
        old = read_scenario(Writer(data.draw, truth, folder).scenario(source))
    except InputError:
        assume(False)
    plan = Schedule([1] + [0] * (len(old.forest) - 1))
    new = read_scenario(advance(old, plan, folder / "next").scenario)
    assert new.forest.ids == old.forest.ids and not new.operable[0].any()
    assert new.volume[1:] == pytest.approx(old.volume[1:, 1:])
    assert (new.forbidden == old.forbidden[:, 1:]).all()
