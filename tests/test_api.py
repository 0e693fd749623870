"""The shape of the package: its released names, its docstrings, and the way its imports run."""

import ast
import inspect
import pydoc
from pathlib import Path

import pytest
import xarray as xr

import xdas_register as xdr

MODULES = [xdr, xdr.das, xdr.vsp, xdr.signal, xdr.geometry, xdr.io, xdr.plot, xdr.stream, xdr.recipes, xdr.examples]
LAYERS = [
    {"_blocks", "_checks", "_errors", "_files", "_progress", "_units"},
    {"_panels", "_results"},
    {"gather"},
    {"_steps", "_tables"},
    {"signal"},
    {"plot"},
    {"geometry"},
    {"io"},
    {"das", "vsp"},
    {"accessors", "stream", "examples"},
    {"recipes", "demo"},
    {"__init__"},
]


def public_calls():
    """Every public function, class and method, by its dotted name."""
    found = {f"{m.__name__}.{name}": getattr(m, name) for m in MODULES for name in m.__all__}
    found |= {f"{name}.accessor": getattr(xr.DataArray, name) for name in ("das", "vsp")}
    for path, owner in list(found.items()):
        for name in dir(owner) if inspect.isclass(owner) and not issubclass(owner, Exception) else ():
            if not name.startswith("_") and inspect.isroutine(getattr(owner, name)):
                found[f"{path}.{name}"] = getattr(owner, name)
    return {name: call for name, call in found.items() if callable(call)}


def parameters(call):
    return [] if call is xdr.NoMatchError else list(inspect.signature(call).parameters.values())


def test_released_calls_keep_their_arguments(request):
    """Each line of released_api.txt is a call, its positional parameters in order, a star, and its keywords."""
    calls = public_calls()
    lines = request.path.with_name("released_api.txt").read_text().splitlines()
    for line in lines:
        (name, *positional), keywords = (part.split() for part in line.split("*"))
        now = parameters(calls[name])
        assert [p.name for p in now[: len(positional)]] == positional, name
        assert set(keywords) <= {p.name for p in now}, name
    assert {line.split()[0] for line in lines} == set(calls)


def test_every_call_has_an_example():
    lacking = [
        n for n, call in public_calls().items() if not inspect.isclass(call) and ">>>" not in (call.__doc__ or "")
    ]
    assert not lacking


@pytest.mark.parametrize("wrap", [lambda g: g, lambda g: g.to_dataset()])
def test_help_completion_and_repr(well, wrap):
    accessor = wrap(well.vertical).das
    assert "estimate_pitch" in dir(accessor) and "estimate_pitch" in repr(accessor)
    text = pydoc.render_doc(accessor.estimate_pitch, renderer=pydoc.plaintext)
    assert "estimate_pitch(other" in text and "Metres" in text and ">>>" in text


def test_imports_run_one_way():
    package, level = Path(xdr.__file__).parent, {name: k for k, names in enumerate(LAYERS) for name in names}
    for file in package.rglob("*.py"):
        own, tree = file.relative_to(package).parts[0].removesuffix(".py"), ast.parse(file.read_text("utf-8"))
        tree.body = [node for node in tree.body if not isinstance(node, ast.If)]  # names for annotations only
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("xdas_register"):
                used = set(node.module.split(".")[1:2] or [alias.name for alias in node.names]) - {own}
                assert all(level[name] < level[own] for name in used), f"{file} imports {used}"
