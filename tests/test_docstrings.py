"""Every public name explains its arguments and result, and has an example that runs."""

import doctest
import inspect
import re
from importlib import import_module

import pytest

PACKAGES = [
    "",
    ".cli",
    ".datasets",
    ".errors",
    ".graphs",
    ".io",
    ".methods",
    ".metrics",
    ".operators",
    ".scene",
    ".view",
]
MODULES = [import_module(f"hsigraph{name}") for name in (*PACKAGES, ".solvers", ".solvers.proximal")]
PUBLIC = {name: getattr(module, name) for module in MODULES for name in module.__all__}
each_name = pytest.mark.parametrize("name", PUBLIC)


@each_name
def test_arguments_and_results_are_explained(name):
    item = PUBLIC[name]
    text = inspect.cleandoc(item.__doc__)
    if inspect.isfunction(item):
        assert "Returns\n---" in text
    elif issubclass(item, Exception) or name == "Learner":  # Auto.learner makes it
        return
    headings = " ".join(re.findall(r"^[*\w, ]+(?= : |$)", text, re.MULTILINE)) + text.splitlines()[0]
    arguments = set(inspect.signature(item).parameters) - {"iterations", "residual", "converged"}
    assert arguments <= set(re.findall(r"\w+", headings))


@each_name
def test_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = dict(vars(inspect.getmodule(PUBLIC[name])))
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert attempted > 0 == failed
