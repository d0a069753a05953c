"""Finds the source files that a module's import statements reach, without importing them.

The result must not depend on `sys.modules`: a lazy import may or may not have been resolved yet.
"""

import ast
import functools
import importlib.util
from pathlib import Path
from typing import NamedTuple


class SourceFile(NamedTuple):
    """A module's file, and the package against which its relative imports are resolved."""

    package: str
    path: Path


def list_imported_names(source: bytes, package: str) -> set[str]:
    """Return the absolute dotted name of each object that `source` imports, in any scope.

    `import a.b` binds `a`, and `from a import *` can bind any part of `a`, so both give `a`.
    """
    names: set[str] = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names |= {a.name if a.asname else a.name.partition(".")[0] for a in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names |= {f"{base}.{alias.name}".removesuffix(".*") for alias in node.names}
    return names


@functools.cache
def find_source_files(name: str) -> frozenset[SourceFile]:
    """Return the files that can define the object `name`, or any attribute of it.

    These are the parent module, in which `name` may be a variable, and the module `name` itself.
    If that is a package, all of its submodules are included.
    """
    top_level, *parts = name.split(".")
    spec = importlib.util.find_spec(top_level)
    if spec is None:
        return frozenset()
    if spec.submodule_search_locations is None:
        return frozenset([SourceFile("", Path(spec.origin))] if spec.origin else [])
    files = set()
    for root in map(Path, spec.submodule_search_locations):
        target = root.joinpath(*parts)
        paths = [*target.rglob("*.py")]
        if parts:
            paths += [target.with_suffix(".py"), target.parent / "__init__.py"]
        if len(parts) > 1:
            paths.append(target.parent.with_suffix(".py"))
        for path in filter(Path.is_file, paths):
            files.add(SourceFile(".".join([top_level, *path.parent.relative_to(root).parts]), path))
    return frozenset(files)
