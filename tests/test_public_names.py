"""Programs written against a release must keep working. Names and arguments may be added, never taken away.

After adding some on purpose, record them with: python tests/test_public_names.py
"""

import inspect
import json
from pathlib import Path

import psolab
from psolab.reporting._output.source import RENAMED

PROMISED = Path(__file__).parent / "stored" / "public-names.json"


def public_callables():
    for module in (psolab, psolab.schedules, psolab.portable, psolab.reporting):
        for name in module.__all__:
            if callable(value := getattr(module, name)):
                yield f"{module.__name__}.{name}", value
            if inspect.isclass(value):
                for member, method in inspect.getmembers(value, inspect.isfunction):
                    if not member.startswith("_"):
                        yield f"{module.__name__}.{name}.{member}", method


def arguments(function):
    """Each public argument as text: its position, or * if it has none, its name, and its default."""
    return [
        f"{'*' if p.kind is p.KEYWORD_ONLY else position} {p.replace(annotation=p.empty)}"
        for position, p in enumerate(inspect.signature(function).parameters.values())
        if not p.name.startswith("_")
    ]


def test_every_promised_name_keeps_its_arguments_and_any_new_one_is_optional():
    now = dict(public_callables())
    for name, promised in json.loads(PROMISED.read_text("utf-8")).items():
        assert name in now
        assert set(promised) <= set(arguments(now[name])), name
        assert all("=" in added for added in set(arguments(now[name])) - set(promised)), name


def test_show_source_finds_every_name_that_a_released_notebook_could_use(capsys):
    for module, names in json.loads(PROMISED.with_name("source-names.json").read_text("utf-8")).items():
        for name in names:
            psolab.reporting.show_source(f"{module}.{name}")
            shown = capsys.readouterr().out
            now = RENAMED.get(f"{module}.{name}", name).rpartition(".")[2]
            assert f"def {now}(" in shown or f"class {now}" in shown


if __name__ == "__main__":
    lines = [f" {json.dumps(name)}: {json.dumps(arguments(value))}" for name, value in public_callables()]
    PROMISED.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
