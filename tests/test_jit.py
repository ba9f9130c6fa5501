import ast
import inspect
import pkgutil
from functools import reduce
from importlib import import_module

import prefgeo


def found(module, name):
    return reduce(lambda owner, part: getattr(owner, part, None), name.split("."), module)


def called_from_python(node, module):
    """Compiled functions are passed over, with all that is inside them."""
    if isinstance(node, ast.FunctionDef) and hasattr(found(module, node.name), "targetoptions"):
        return
    if isinstance(node, ast.Call):
        yield found(module, ast.unparse(node.func))
    for child in ast.iter_child_nodes(node):
        yield from called_from_python(child, module)


def test_python_never_calls_a_function_that_has_no_wrapper():
    """numba does not refuse such a call: the process crashes."""
    names = [
        name for _, name, is_package in pkgutil.walk_packages(prefgeo.__path__, "prefgeo.") if not is_package
    ]
    modules = [import_module(name) for name in names if not name.endswith(("__main__", "cholmod"))]
    called = [
        each
        for module in modules
        for each in called_from_python(ast.parse(inspect.getsource(module)), module)
    ]
    compiled = [each for each in called if hasattr(each, "targetoptions")]
    assert len(compiled) > 10
    assert [each for each in compiled if each.targetoptions.get("no_cpython_wrapper")] == []
