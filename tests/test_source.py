"""Rules about the source that ruff, mypy and import-linter cannot state."""

import ast
import re
import tomllib

import ddop_bridge
from tests.helpers import CHECKOUT

PACKAGE = CHECKOUT / "ddop_bridge"
TREES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text("utf-8")
    )
    for path in PACKAGE.rglob("*.py")
}


def package_of(module):
    return module.partition(".")[0]


def test_what_another_package_imports_has_a_docstring():
    shared = {
        (source, alias.name)
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        and package_of(source := node.module.removeprefix("ddop_bridge.")) != package_of(module)
        for alias in node.names
    }
    assert ("storage.model", "load") in shared
    assert not [
        f"{module}.{node.name}"
        for module, tree in sorted(TREES.items())
        for node in tree.body
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and (module, node.name) in shared
        if not ast.get_docstring(node)
    ]


def test_each_public_name_and_its_methods_have_a_docstring():
    public = {name: getattr(ddop_bridge, name) for name in ddop_bridge.__all__}
    for name, kind in list(public.items()):
        for attribute, value in vars(kind).items():
            if attribute[0] != "_" and hasattr(value, "__get__") and not isinstance(value, type):
                public[f"{name}.{attribute}"] = value
    assert "Parse.probability" in public
    assert not [name for name, value in public.items() if not value.__doc__]


def test_tables_import_in_the_same_direction_as_statements():
    settings = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))
    layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]
    entries = [
        (package_of(module), package_of(node.value.partition(":")[0]))
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if module != "__init__" and isinstance(node, ast.Constant) and isinstance(node.value, str)
        if re.fullmatch(rf"({'|'.join(layers)})(\.\w+)+:\w+", node.value)
    ]
    assert len(entries) > 30
    assert all(layers.index(user) <= layers.index(used) for user, used in entries)
