"""The package reads from the bottom up."""

import ast
from pathlib import Path

import networkx as nx

import hybrid

ROOT = Path(hybrid.__file__).parent


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions, and those for types alone, count too."""
    files = {
        ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in ROOT.rglob("*.py")
    }
    graph = nx.DiGraph()
    for module, path in files.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            for name in node.names if isinstance(node, ast.ImportFrom) else ():
                inner = f"{node.module}.{name.name}"
                graph.add_edge(module, inner if inner in files else node.module)
    assert graph.has_edge("hybrid.solver.api", "hybrid.solver.session")
    assert [circle for circle in nx.strongly_connected_components(graph) if len(circle) > 1] == []
