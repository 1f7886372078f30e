"""Every public name explains its arguments and result, and has an example that runs."""

import doctest
import inspect
import re
from importlib import import_module

import pytest

from hsigraph.solvers.result import Result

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


def described_names(docstring):
    """The names in each heading that has an indented description below it."""
    headings = re.findall(r"^([*\w, ]+)(?: : .*)?\n    \S", docstring, re.MULTILINE)
    return set(re.findall(r"\w+", " ".join(headings)))


@each_name
def test_arguments_and_results_are_explained(name):
    item = PUBLIC[name]
    text = inspect.cleandoc(item.__doc__)
    if inspect.isfunction(item):
        assert "Returns\n---" in text
    elif issubclass(item, Exception) or name == "Learner":  # Auto.learner makes it
        return
    arguments = set(inspect.signature(item).parameters)
    if inspect.isclass(item) and issubclass(item, Result):
        arguments -= set(inspect.signature(Result).parameters)
    assert arguments - described_names(text) == set()


def test_a_name_without_a_description_does_not_count():
    text = "Uses bare.\n\nbare : int\nfirst, second : int\n    Two sides.\n**rest\n    More.\nlast : int"
    assert described_names(text) == {"first", "second", "rest"}


@each_name
def test_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = dict(vars(inspect.getmodule(PUBLIC[name])))
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert attempted > 0 == failed
