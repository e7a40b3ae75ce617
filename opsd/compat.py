"""Released import paths and names, served from where they live now."""

import functools
import importlib
import pkgutil
import sys
from collections.abc import Callable, Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import FunctionType, ModuleType
from typing import Any

MOVED = {
    "opsd.activate": "opsd.planning.activate",
    "opsd.actuals": "opsd.analysis.actuals",
    "opsd.alerts": "opsd.outputs.alerts",
    "opsd.backtest": "opsd.analysis.backtest",
    "opsd.basis": "opsd.planning.initial_conditions",
    "opsd.changes": "opsd.outputs.changes",
    "opsd.checkup": "opsd.analysis.series_check",
    "opsd.compare": "opsd.analysis.compare",
    "opsd.daemon.due": "opsd.planning.due",
    "opsd.daemon.lock": "opsd.store.lock",
    "opsd.daemon.probe": "opsd.planning.drift",
    "opsd.daemon.starts": "opsd.planning.starts",
    "opsd.documents": "opsd.outputs.documents",
    "opsd.doubts": "opsd.planning.plausibility",
    "opsd.examples": "opsd.site.examples",
    "opsd.forecasts": "opsd.planning.forecasts",
    "opsd.inputs": "opsd.planning.inputs",
    "opsd.outages": "opsd.planning.outages",
    "opsd.publish": "opsd.outputs.publish",
    "opsd.replay": "opsd.analysis.replay",
    "opsd.request": "opsd.planning.request",
    "opsd.solving": "opsd.planning.solving",
    "opsd.workflow": "opsd.planning.workflow",
    "opsd.basis:Basis": "opsd.planning.initial_conditions:InitialConditions",
    "opsd.basis:find_basis": "opsd.planning.initial_conditions:find_initial_conditions",
    "opsd.basis:follows": "opsd.planning.carry_over:follows",
    "opsd.basis:handover": "opsd.planning.carry_over:handover",
    "opsd.inputs:check_readings": "opsd.planning.readings:check_readings",
    "opsd.doubts:doubts": "opsd.planning.plausibility:likely_unit_errors",
    "opsd.outages:doubts": "opsd.planning.outages:no_effect_warnings",
    "opsd.cli.dispatch:diff": "opsd.cli.changes:diff",
    "opsd.cli.operate:outage": "opsd.cli.outage:commands",
    "opsd.cli.operate:add_outage": "opsd.cli.outage:add_outage",
    "opsd.cli.operate:list_outages": "opsd.cli.outage:list_outages",
    "opsd.cli.operate:remove_outage": "opsd.cli.outage:remove_outage",
    "opsd.report.operations:show_outages": "opsd.report.outages:show_outages",
    "opsd.report.operations:show_added_outage": "opsd.report.outages:show_added_outage",
    "opsd.report.run:HIGH_PREMIUM": "opsd.report.choice:HIGH_PREMIUM",
}
"""An old module and its new one; or `module:name`, for a name that did not simply go along."""
RENAMED_ARGUMENTS = {"conditions": "basis"}
"""An argument's present name, and the one that it has under an old path."""
_OLD_MODULES = {key.partition(":")[0] for key in MOVED}


class _OldModule(ModuleType):
    """Reads and writes go to the new home, so patching an old path still works."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            moved = (key.split(":")[1] for key in MOVED if key.startswith(f"{self.__name__}:"))
            return [*(one for one in dir(self._home("")[0]) if one[0] != "_"), *moved]
        if name.startswith("__"):
            raise AttributeError(name)
        found = getattr(*self._home(name))
        return _with_old_arguments(found) if isinstance(found, FunctionType) else found

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("__"):
            super().__setattr__(name, value)
        else:
            setattr(*self._home(name), value)

    def __delattr__(self, name: str) -> None:
        delattr(*self._home(name))

    def __dir__(self) -> list[str]:
        return list(self.__all__)

    def _home(self, name: str) -> tuple[ModuleType, str]:
        place = MOVED.get(f"{self.__name__}:{name}", f"{MOVED[self.__name__]}:{name}")
        module, _, attribute = place.partition(":")
        return importlib.import_module(module), attribute


@functools.cache
def _with_old_arguments(function: Callable[..., Any]) -> Callable[..., Any]:
    import inspect

    signature = inspect.signature(function)
    new_names: Mapping[str, str] = {
        old: new for new, old in RENAMED_ARGUMENTS.items() if new in signature.parameters
    }
    if not new_names:
        return function

    def call(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **{new_names.get(k, k): v for k, v in keywords.items()})

    parameters = [
        one.replace(name=RENAMED_ARGUMENTS.get(one.name, one.name))
        for one in signature.parameters.values()
    ]
    functools.update_wrapper(call, function)
    call.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return call


class _KeepingOldNames(SourceFileLoader):
    """Loads a module that is still there, but that some of its names have left."""

    def exec_module(self, module: ModuleType) -> None:
        def moved(name: str) -> Any:
            if (place := MOVED.get(f"{self.name}:{name}")) is None:
                raise AttributeError(f"module {self.name!r} has no attribute {name!r}")
            return pkgutil.resolve_name(place)

        super().exec_module(module)
        vars(module)["__getattr__"] = moved


class _OldPaths:
    """The import system's finder and loader for the table."""

    def find_spec(self, name: str, path: Sequence[str] | None, *_: object) -> ModuleSpec | None:
        if name in MOVED:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        spec = PathFinder.find_spec(name, path) if name in _OLD_MODULES else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _KeepingOldNames(name, spec.loader.path)
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _OldModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        module.__doc__ = importlib.import_module(MOVED[module.__name__]).__doc__


def serve_old_paths() -> None:
    """Go first, so that a file left by an older install cannot answer instead."""
    sys.meta_path.insert(0, _OldPaths())
