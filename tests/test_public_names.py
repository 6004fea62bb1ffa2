"""Programs written against a release must keep working. Names and arguments may be added, never taken away.

After adding some on purpose, record them with: python tests/test_public_names.py
"""

import inspect
import json
from pathlib import Path

import pytest
from public import RETURNED, is_called, public_things

import psolab
from psolab.reporting._output.source import RENAMED

PROMISED = Path(__file__).parent / "stored" / "public-names.json"


def arguments(function):
    """Each public argument as text: its position, or * if it has none, its name, and its default."""
    return [
        f"{'*' if p.kind is p.KEYWORD_ONLY else position} {p.replace(annotation=p.empty)}"
        for position, p in enumerate(inspect.signature(function).parameters.values())
        if not p.name.startswith("_")
    ]


def surface():
    """Each public name with its arguments, or with None if it is read and not called."""
    return {
        name: arguments(thing) if is_called(name, thing) else None for name, thing in public_things().items()
    }


def broken_promises(promised, now):
    for name, was in promised.items():
        if name not in now or (was is None) != (now[name] is None):
            yield name
        elif was is not None:
            lost, added = set(was) - set(now[name]), set(now[name]) - set(was)
            if lost or not all("=" in argument for argument in added):
                yield name


def test_every_promised_name_keeps_its_arguments_and_any_new_one_is_optional():
    assert list(broken_promises(json.loads(PROMISED.read_text("utf-8")), surface())) == []


def test_every_public_name_is_recorded():
    assert set(surface()) - set(json.loads(PROMISED.read_text("utf-8"))) == set()


@pytest.mark.parametrize(
    ("kind", "member"),
    [(psolab.Optimizer, "done"), (psolab.reporting.Report, "scores"), (RETURNED["Reconstruction"], "pinned")],
)
def test_the_loss_of_a_property_or_its_becoming_a_method_is_noticed(monkeypatch, kind, member):
    promised = json.loads(PROMISED.read_text("utf-8"))
    monkeypatch.setattr(kind, member, lambda self: None)
    assert [name.rpartition(".")[2] for name in broken_promises(promised, surface())] == [member]
    monkeypatch.delattr(kind, member)
    assert [name.rpartition(".")[2] for name in broken_promises(promised, surface())] == [member]


def test_show_source_finds_every_name_that_a_released_notebook_could_use(capsys):
    for module, names in json.loads(PROMISED.with_name("source-names.json").read_text("utf-8")).items():
        for name in names:
            psolab.reporting.show_source(f"{module}.{name}")
            shown = capsys.readouterr().out
            now = RENAMED.get(f"{module}.{name}", name).rpartition(".")[2]
            assert f"def {now}(" in shown or f"class {now}" in shown


if __name__ == "__main__":
    lines = [f" {json.dumps(name)}: {json.dumps(value)}" for name, value in surface().items()]
    PROMISED.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
