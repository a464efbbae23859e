"""Every exported function says what it takes and returns, and shows a use."""

import inspect
import re
import typing

import pytest

import cirqcare
import cirqcare_hardware

EXPORTED = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (cirqcare, cirqcare_hardware)
    for name in package.__all__
}
FUNCTIONS = [name for name, value in EXPORTED.items() if inspect.isfunction(value)]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_has_arguments_a_result_and_an_example(name):
    text = inspect.getdoc(EXPORTED[name])
    assert [part for part in ("Args:", "Returns:", ">>> ") if part not in text] == []
    named = set(re.findall(r"^    \**(\w+): ", text, flags=re.MULTILINE))
    parameters = inspect.signature(EXPORTED[name]).parameters.values()
    assert {p.name for p in parameters if p.kind is not p.VAR_KEYWORD} <= named


@pytest.mark.parametrize("name", FUNCTIONS)
def test_no_parameter_is_typed_any(name):
    hints = inspect.get_annotations(EXPORTED[name])
    hints.pop("return")
    vague = (typing.Any, "Any")
    assert [key for key, hint in hints.items() if hint in vague] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_defers_only_to_names_that_users_can_import(name):
    function = EXPORTED[name]
    mentioned = set(re.findall(r"`(\w+)`", inspect.getdoc(function)))
    private = {
        key
        for key, value in vars(inspect.getmodule(function)).items()
        if inspect.isfunction(value) and value not in EXPORTED.values()
    }
    assert not (mentioned & private) - set(inspect.signature(function).parameters)
