"""What the importable opsd offers to programs, command lines and site files, as plain data.

The same code describes the release, for the snapshots, and today's code, for the tests.
"""

import ast
import importlib
import inspect
import logging
import pkgutil
from inspect import Parameter
from typing import TypeVar, get_args

import typer
from pydantic import BaseModel

PACKAGES = ("adapters", "opsd", "solver")
INTERNAL = ("solver.exact.", "adapters.file.", "opsd.cli.", "opsd.report.", "opsd.__main__")
ADAPTERS = "file entsoe open-meteo http-json tariff pv wind hydro geothermal history"
_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def public_names():
    """By module, each public name with its parameters, or with "" if it is not called."""
    names = list(PACKAGES)
    for package in PACKAGES:
        found = pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
        names += [module.name for module in found if not module.name.startswith(INTERNAL)]
    return {name: dict(_entries(importlib.import_module(name))) for name in sorted(names)}


def internal_names():
    """By module inside the packages that are internal, the names that it defines."""
    found = {}
    for package in (one[:-1] for one in INTERNAL if one.endswith(".")):
        path = importlib.import_module(package).__path__
        for one in pkgutil.walk_packages(path, f"{package}."):
            names = _defined(importlib.import_module(one.name))
            found[one.name] = [name for name in names if name[0] != "_"]
    return found


def parameters(function):
    """A signature without types, in which `...` stands for any default."""
    if inspect.isclass(function) and issubclass(function, BaseModel):
        keys = [key + "=..." * (not f.is_required()) for key, f in function.model_fields.items()]
        return f"(*, {', '.join(keys)})" if keys else "()"
    try:
        own = inspect.signature(function).parameters.values()
    except ValueError:  # an exception with the built-in constructor
        return "(*args)"
    bare = [
        Parameter(one.name, one.kind, default=one.empty if one.default is one.empty else ...)
        for one in own
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "...")


def broken_calls(old, new):
    """Why a call that suited the parameters `old` may fail with `new`."""
    before, now = (inspect.signature(eval(f"lambda {t[1:-1]}: 0")).parameters for t in (old, new))
    positional = [one for one in now.values() if one.kind in _POSITIONAL]
    kept = set()
    for place, one in enumerate(before.values()):
        if one.kind in _VARIADIC:
            match = next((other for other in now.values() if other.kind == one.kind), None)
        elif one.kind in _POSITIONAL:
            match = positional[place] if place < len(positional) else None
        else:
            match = now.get(one.name)
        by_name = one.kind in (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
        if not match or (by_name and (match.name != one.name or match.kind == _POSITIONAL[0])):
            yield f"{one.name} is gone or has moved"
            continue
        kept.add(match.name)
        if one.default is ... and match.default is not ...:
            yield f"{one.name} is no longer optional"
    for one in now.values():
        if one.name not in kept and one.default is not ... and one.kind not in _VARIADIC:
            yield f"{one.name} is new and required"


def fields(cls):
    """The attributes that a class and its bases declare, or set in their constructors."""
    names = set()
    for base in cls.__mro__:
        if base.__module__.startswith(PACKAGES):
            names.update(inspect.get_annotations(base))
            code = getattr(base.__init__, "__code__", None)
            if code and code.co_filename == inspect.getfile(base):
                names.update(_set_on_self(code))
    return names


def commands(group=None, path="opsd"):
    """By command, its arguments in order and its flags. A `!` marks what is required."""
    group = group or typer.main.get_command(importlib.import_module("opsd.cli").app)
    found = {path: [word + "!" * one.required for one in group.params for word in _words(one)]}
    for name, command in getattr(group, "commands", {}).items():
        found |= commands(command, f"{path} {name}")
    return found


def site_keys():
    """By table of the site file, its keys. A `!` marks what is required."""
    found = _keys(importlib.import_module("opsd.site.tables").SiteFile, "file")
    adapter_class = importlib.import_module("adapters.registry").adapter_class
    for name in ADAPTERS.split():
        found |= _keys(adapter_class(name), f"series.{name}")
    return found


def _words(parameter):
    if parameter.param_type_name == "argument":
        return ["ARGUMENT"]
    return [*parameter.opts, *parameter.secondary_opts]


def _keys(model, table):
    own = {field.alias or name: field for name, field in model.model_fields.items()}
    found = {table: [key + "!" * field.is_required() for key, field in own.items()]}
    for key, field in own.items():
        for inner in _models(field.annotation):
            found |= _keys(inner, f"{table}.{key}".removeprefix("file."))
    return found


def _models(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _models(argument)]


def _set_on_self(constructor):
    for node in ast.walk(ast.parse(f"if 1:\n{inspect.getsource(constructor)}")):
        stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if stored and getattr(node.value, "id", None) == "self":
            yield node.attr


def _defined(module):
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                yield from (one.id for one in ast.walk(target) if isinstance(one, ast.Name))
    yield from getattr(module, "__all__", ())


def _entries(module):
    for name in _defined(module):
        value = getattr(module, name)
        if (name[0] == "_" and name != "__version__") or isinstance(
            value, TypeVar | logging.Logger
        ):
            continue
        own_class = inspect.isclass(value) and value.__module__.startswith(PACKAGES)
        is_function = callable(value) and inspect.isfunction(inspect.unwrap(value))
        yield name, parameters(value) if own_class or is_function else ""
        if own_class:
            yield from ((f"{name}.{member}", call) for member, call in _members(value))


def _members(cls):
    names = fields(cls)
    for base in cls.__mro__:
        if base.__module__.startswith(PACKAGES):
            names.update(vars(base))
    if issubclass(cls, BaseModel):  # its fields are its constructor's parameters
        names -= {*cls.model_fields, *dir(BaseModel)}
    for name in sorted(names):
        if name[0] != "_" or name in ("__call__", "__enter__", "__iter__", "__len__"):
            method = getattr(cls, name, None)
            is_method = inspect.isfunction(method) or inspect.ismethod(method)
            yield name, parameters(method) if is_method else ""
