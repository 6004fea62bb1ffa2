"""help() alone is enough: each public name describes its parameters and result, and its example runs."""

import doctest
import inspect
import re

import matplotlib.pyplot as plt
import pytest
from public import RETURNED, is_called, members, public_things

THINGS = public_things()
CALLED = [name for name, thing in THINGS.items() if is_called(name, thing)]


def section(thing, title):
    """The text under a NumPy-style heading of the thing's own docstring."""
    found = re.search(
        rf"(?ms)^{title}\n-+\n(.*?)(?=^\w[\w ]*\n---|\Z)", inspect.cleandoc(thing.__doc__ or "")
    )
    return found[1] if found else ""


def described(thing, title):
    """The names in that section that have a description under them."""
    entries = re.findall(r"(?m)^(\S[^:\n]*?)(?: : .*)?\n +\S", section(thing, title))
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


def parameters(thing):
    return {name for name in inspect.signature(thing).parameters if name != "self" and name[0] != "_"}


def test_a_name_that_is_only_mentioned_does_not_count_as_described():
    def function(a, b, c, d):
        """Mentions b.

        Parameters
        ----------
        a : int
            Mentions c.
        d : int

        Returns
        -------
        b : int
            Not a parameter.
        """

    assert described(function, "Parameters") == {"a"}


@pytest.mark.parametrize("name", CALLED)
def test_every_parameter_and_the_result_are_described(name):
    thing = THINGS[name]
    assert described(thing, "Parameters") == parameters(thing)
    if inspect.isfunction(thing) and thing.__annotations__.get("return") not in (None, "None"):
        assert section(thing, "Returns")


@pytest.mark.parametrize("name", [name for name, thing in THINGS.items() if inspect.isclass(thing)])
def test_every_field_and_property_is_described(name):
    kind = THINGS[name]
    listed = described(kind, "Parameters") | described(kind, "Attributes")
    assert kind.__doc__ and (name in RETURNED or section(kind, "Examples"))
    for member, value in members(kind).items():
        assert member in listed or (value is not None and value.__doc__), member


@pytest.mark.parametrize("name", [*CALLED, *RETURNED])
def test_the_example_runs(name, tmp_path, monkeypatch):
    (tmp_path / "notebooks").mkdir()  # a Report writes to ../build
    monkeypatch.chdir(tmp_path / "notebooks")
    for module in ("page", "source"):
        monkeypatch.setattr(f"psolab.reporting._output.{module}.display", lambda *_, **__: None)
    example = doctest.DocTestParser().get_doctest(
        THINGS[name].__doc__, {"__name__": "example"}, name, None, 0
    )
    assert example.examples or name in RETURNED
    complaints = []
    with plt.rc_context():
        runner = doctest.DocTestRunner(
            verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        )
        runner.run(example, out=complaints.append)
    plt.close("all")
    assert not complaints, "".join(complaints)
