"""Refuse import cycles, and the use of another module's private names.

    python tools/check_structure.py [PACKAGE_FOLDER]

Imports inside functions and under ``TYPE_CHECKING`` count like any others. A private name is one
with a leading underscore that some other module of the package defines and this one does not.
"""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

import networkx as nx

Modules = dict[str, ast.Module]


def read(folder: Path) -> Modules:
    """Return the syntax tree of each module, by its dotted name."""
    modules = {}
    for path in sorted(folder.rglob("*.py")):
        name = ".".join(path.relative_to(folder.parent).with_suffix("").parts)
        modules[name.removesuffix(".__init__")] = ast.parse(path.read_text("utf-8"))
    return modules


def imports(tree: ast.Module, modules: Modules) -> Iterator[tuple[str, str | None, int]]:
    """Yield the module of the package, the name in it if any, and the line of each import."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((a.name, None, node.lineno) for a in node.names if a.name in modules)
        elif isinstance(node, ast.ImportFrom) and node.module in modules:
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield (
                    (inner, None, node.lineno)
                    if inner in modules
                    else (node.module, alias.name, node.lineno)
                )


def cycles(modules: Modules) -> Iterator[str]:
    """Yield one import cycle from each knot of modules."""
    graph = nx.DiGraph(
        (name, target) for name, tree in modules.items() for target, _, _ in imports(tree, modules)
    )
    for knot in nx.strongly_connected_components(graph):
        if len(knot) > 1:
            path = [start for start, _ in nx.find_cycle(graph.subgraph(knot))]
            yield f"import cycle: {' -> '.join([*path, path[0]])}"


def is_private(name: str) -> bool:
    return name.startswith("_") and not name.endswith("__") and name != "_"


def is_own(node: ast.Attribute) -> bool:
    return isinstance(node.value, ast.Name) and node.value.id in ("self", "cls")


def defined(scope: ast.Module | ast.ClassDef) -> set[str]:
    """Return the private names that a module's or a class's own body defines, or sets on self."""
    names = set()
    for statement in scope.body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            names.add(statement.name)
        elif isinstance(statement, ast.Assign | ast.AnnAssign):
            stored = (n for n in ast.walk(statement) if isinstance(n, ast.Name))
            names |= {n.id for n in stored if isinstance(n.ctx, ast.Store)}
    if isinstance(scope, ast.ClassDef):
        attributes = (n for n in ast.walk(scope) if isinstance(n, ast.Attribute))
        names |= {n.attr for n in attributes if is_own(n) and isinstance(n.ctx, ast.Store)}
    return set(filter(is_private, names))


def abstract(kind: ast.ClassDef) -> set[str]:
    """Return the methods that a class asks its subclasses to define."""
    methods = (node for node in kind.body if isinstance(node, ast.FunctionDef))
    return {m.name for m in methods if "abstractmethod" in map(ast.unparse, m.decorator_list)}


def classes(tree: ast.Module) -> list[ast.ClassDef]:
    return [node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]


def uses(tree: ast.Module) -> Iterator[tuple[str, int]]:
    """Yield each attribute that is named, in code or in a call such as ``getattr``."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            yield node.attr, node.lineno
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value, node.lineno


def reaches(modules: Modules) -> Iterator[str]:
    """Yield each import, use or overriding of another module's private name."""
    members = {name: set().union(*map(defined, classes(tree))) for name, tree in modules.items()}
    anywhere = set().union(*members.values(), *map(defined, modules.values()))
    homes = {kind.name: (name, kind) for name, tree in modules.items() for kind in classes(tree)}

    def ancestors(kind: ast.ClassDef) -> Iterator[tuple[str, ast.ClassDef]]:
        for base in kind.bases:
            if isinstance(base, ast.Name) and base.id in homes and homes[base.id][1] is not kind:
                yield homes[base.id]
                yield from ancestors(homes[base.id][1])

    for name, tree in modules.items():
        for target, member, line in imports(tree, modules):
            if member and is_private(member):
                yield f"{name}:{line}: imports {member}, which is private to {target}"
        for attribute, line in uses(tree):
            if attribute in anywhere and attribute not in members[name]:
                yield f"{name}:{line}: uses {attribute}, which is private to another module"
        for kind in classes(tree):
            for home, parent in ancestors(kind):
                shared = (defined(kind) & defined(parent)) - abstract(parent)
                for member in sorted(shared) if home != name else ():
                    yield f"{name}:{kind.lineno}: overrides {member}, which is private to {home}"


def faults(folder: Path) -> list[str]:
    """Return a line for each fault in a package."""
    modules = read(folder)
    return [*cycles(modules), *reaches(modules)]


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1] if sys.argv[1:] else "nbbgeo").resolve())) or 0)
