"""Machine code is never used once a file that it was compiled from has changed."""

import pytest

from hybrid.runtime import jit

FILES = {
    "search/moves/swap.py": (
        "from hybrid.runtime.jit import kernel\n"
        "from hybrid.terms import (\n    HELPER,\n    sizes,\n)\n"
        "from ..shapes import Pair\n"
    ),
    "terms/roads/cost.py": "from hybrid.runtime.jit import subroutine\n",
    "terms/__init__.py": "from hybrid.terms.helpers import HELPER\n",
    "terms/helpers.py": "import hybrid.model.units\n",
    "terms/sizes.py": "MOST = 3\n",
    "search/shapes.py": "class Pair: ...\n",
    "model/units.py": "ACRE = 0.4\n",
    "report/page.py": "from hybrid.search.moves import swap\n",
}


@pytest.mark.parametrize("name", FILES)
def test_the_cache_follows_kernels_in_any_folder_and_what_they_import(name, tmp_path, monkeypatch):
    package = tmp_path / "hybrid"
    for file, text in FILES.items():
        (package / file).parent.mkdir(parents=True, exist_ok=True)
        (package / file).write_text(text)
    monkeypatch.setattr(jit, "__file__", str(package / "runtime/jit.py"))
    monkeypatch.setattr(jit, "_cache_roots", lambda: [tmp_path / "cache"])
    before = jit.cache_folder.__wrapped__()
    (package / name).write_text(FILES[name] + "EDITED = 1\n")
    assert (jit.cache_folder.__wrapped__() == before) == (name == "report/page.py")
