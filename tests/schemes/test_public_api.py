"""A copy of a built-in scheme is a fair start for a user's own."""

import ast
import inspect
import sys
from pathlib import Path

import pytest

import vodbed.schemes
from vodbed.schemes.cdc import replacement, space, store
from vodbed.schemes.machinery.registry import builtin_schemes, load_scheme

MODULES = {inspect.getmodule(scheme) for scheme in builtin_schemes().values()}
MODULES |= {space, store, replacement}


def test_built_in_schemes_import_only_the_public_names_and_each_other():
    allowed = {module.__name__ for module in MODULES} | sys.stdlib_module_names
    for module in MODULES:
        for node in ast.walk(ast.parse(inspect.getsource(module))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = {alias.name for alias in node.names}
                source = getattr(node, "module", None)
                if source == "vodbed.schemes":
                    assert names <= set(vodbed.schemes.__all__), module.__name__
                else:
                    for name in {source} if source else names:
                        assert {name, name.partition(".")[0]} & allowed, module.__name__


@pytest.mark.parametrize("name", builtin_schemes())
def test_a_renamed_copy_loads(tmp_path, name):
    original = builtin_schemes()[name]
    source = Path(inspect.getfile(original)).read_text().replace(f'"{name}"', '"mine"')
    (tmp_path / "mine.py").write_text(source)
    copy = load_scheme(str(tmp_path / "mine.py"))
    assert (copy.name, copy.parameters) == ("mine", original.parameters)


def test_the_manual_explains_every_public_name():
    manual = (Path(__file__).parents[2] / "docs" / "own-scheme.md").read_text()
    assert [name for name in vodbed.schemes.__all__ if f"`{name}" not in manual] == []
