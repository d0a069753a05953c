"""Outside the driver, the source names only what Numba's manual does."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGES = ["server/mrr_compiler", "server/mrr_engine", "server/mrr_server", "simulator/mrr_sim"]

DOCUMENTED = (
    # The reference manual, and "Extending Numba".
    *("numba.__version__", "numba.njit", "numba.typeof", "numba.from_dtype", "numba.types"),
    *("numba.extending.overload", "numba.extending.type_callable", "numba.extending.lower_builtin"),
    "numba.experimental.structref",
    # The settings behind the environment variables of these names.
    *("numba.config.BOUNDSCHECK", "numba.config.CACHE_DIR", "numba.config.CPU_NAME"),
    "numba.config.DISABLE_JIT",
)


def numba_names(source):
    """The full name of all that the source imports from Numba, or reaches through an import."""
    nodes, imported = list(ast.walk(ast.parse(source))), {}
    for node in nodes:
        if isinstance(node, ast.Import):
            imported |= {alias.asname or alias.name: alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            imported |= {a.asname or a.name: f"{node.module}.{a.name}" for a in node.names}
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    names = set(imported.values())
    for outermost in set(attributes) - {node.value for node in attributes}:
        first, _, rest = ast.unparse(outermost).partition(".")
        names.add(f"{imported.get(first)}.{rest}")
    return {name for name in names if name.startswith("numba.")}


def is_documented(name):
    below = [name.removeprefix(each) for each in DOCUMENTED if f"{name}.".startswith(f"{each}.")]
    return any("._" not in rest for rest in below)


def private_names(source):
    return {name for name in numba_names(source) if not is_documented(name.partition("(")[0])}


@pytest.mark.parametrize("package", PACKAGES)
def test_no_private_name_of_numba_is_used(package):
    found = {path: private_names(path.read_text()) for path in (ROOT / package).rglob("*.py")}
    assert found
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "source",
    [
        "from numba.core import cgutils",
        "import numba.core.registry",
        "import numba as nb; nb.core.ir",
        "from numba.experimental import structref; structref.new._defn",
    ],
)
def test_a_private_name_would_be_found(source):
    assert len(private_names(source)) == 1
