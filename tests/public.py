"""Everything that a user can reach by a public name, for the tests of promises and of help()."""

import ast
import dataclasses
import inspect

import psolab
from psolab._problems.problems import Problem
from psolab.reporting._replication.search_findings import Reconstruction
from psolab.reporting._statistics.ranking import Ranking

MODULES = (psolab, psolab.schedules, psolab.portable, psolab.reporting)
RETURNED = {"Problem": Problem, "Ranking": Ranking, "Reconstruction": Reconstruction}  # never made by users


def members(kind):
    """A class's public methods, properties and fields. A field's value is None."""
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    fields += getattr(kind, "_fields", [])
    own = [base for base in reversed(kind.__mro__) if base.__module__.startswith("psolab")]
    for base in own:  # and whatever is assigned to self
        nodes = ast.walk(ast.parse(inspect.getsource(base)))
        stored = (
            node for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        )
        fields += [node.attr for node in stored if ast.unparse(node.value) == "self"]
    found = {name: value for base in own for name, value in vars(base).items()} | dict.fromkeys(fields)
    return {name: value for name, value in found.items() if not name.startswith("_")}


def public_things():
    """Each function, class and member, by its dotted name."""
    things = {f"{m.__name__}.{name}": getattr(m, name) for m in MODULES for name in m.__all__} | RETURNED
    things = {name: thing for name, thing in things.items() if not inspect.ismodule(thing)}
    for name, thing in list(things.items()):
        if inspect.isclass(thing):
            things |= {f"{name}.{member}": value for member, value in members(thing).items()}
    return things


def is_called(name, thing):
    return callable(thing) and name not in RETURNED
