"""Pydantic's findings in the site file's own words: the table, the key, the way out."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from opsd.wording import suggestion

Location = Sequence[str | int]
_MAY_BE_SECRET = re.compile("token|key|secret|password|url|header", re.IGNORECASE)
_PLAIN = {
    "finite_number": "must be a finite number",
    "float_type": "must be a number, with no quotes and no unit",
    "int_type": "must be a whole number, with no quotes",
    "string_type": "must be text, in quotes",
    "bool_type": "must be true or false, with no quotes",
    "list_type": "must be a list",
    "dict_type": "must be a table",
    "model_type": "must be a table",
}


def describe(
    error: ValidationError, model: type[BaseModel], document: dict[str, Any], table: str = ""
) -> Iterator[str]:
    """One line a mistake. `table` names the document if it is not the whole file."""
    findings = error.errors()
    hints = {f["loc"]: _hint(model, f["loc"]) for f in findings if f["type"] == "extra_forbidden"}
    said = set()
    for finding in findings:
        location = _in_document(finding, document)
        # A misspelt key is one mistake, not an unknown key and a missing one.
        misspelt = finding["type"] == "missing" and any(
            place[:-1] == location[:-1] and hint.endswith(f"{location[-1]!r}?")
            for place, hint in hints.items()
        )
        if misspelt or (location in said and finding["type"] != "value_error"):
            continue
        said.add(location)
        place, rest = (table, location) if table else _table(location, document)
        key = ".".join(str(part + 1) if isinstance(part, int) else part for part in rest)
        yield f"{place}: {_complaint(finding, key, hints.get(finding['loc'], ''), bool(table))}"


def _complaint(finding: ErrorDetails, key: str, hint: str, in_series: bool) -> str:
    kind, value = finding["type"], finding["input"]
    if kind == "extra_forbidden":
        return f"unknown key {key!r}; {hint}" if key else f"unknown table or key; {hint}"
    if kind == "missing":
        return f"{key or 'this table'} is missing; add it"
    if kind == "list_type" and not key and not in_series:
        return f"write each with double brackets, as [[{finding['loc'][0]}]]"
    if kind == "model_type" and isinstance(value, list) and not key:
        return "there is only one; write it with single brackets"
    text = _PLAIN.get(kind) or finding["msg"].removeprefix("Value error, ")
    text = re.sub("^(Input|String|List|Dictionary) should", "must", text)
    shown = isinstance(value, str | int | float) and not _MAY_BE_SECRET.search(key)
    if not key:
        return text
    return f"{key} = {value!r:.60} {text}" if shown else f"{key} {text}"


def _table(location: Location, document: dict[str, Any]) -> tuple[str, Location]:
    table, *rest = location
    if not (rest and isinstance(rest[0], int)):
        return f"[{table}]", rest
    entry = document[str(table)][rest[0]]
    name = entry.get("name") if isinstance(entry, dict) else None
    label = f"{name!r:.60}" if isinstance(name, str) else f"number {rest[0] + 1}"
    return f"[[{table}]] {label}", rest[1:]


def _in_document(finding: ErrorDetails, document: Any) -> tuple[str | int, ...]:
    """The location without the names that pydantic adds for each member of a union."""
    kept = []
    for part in finding["loc"]:
        in_list = isinstance(document, list) and isinstance(part, int) and part < len(document)
        if in_list or (isinstance(document, dict) and part in document):
            document = document[part]
            kept.append(part)
    return (*kept, finding["loc"][-1]) if finding["type"] == "missing" else tuple(kept)


def _hint(model: type[BaseModel], location: Location) -> str:
    for part in location[:-1]:
        if isinstance(part, str) and part in model.model_fields:
            model = next(_models_in(model.model_fields[part].annotation), model)
    known = [field.alias or name for name, field in model.model_fields.items()]
    return suggestion(str(location[-1]), known)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if not get_args(annotation) and isinstance(annotation, type):
        if issubclass(annotation, BaseModel):
            yield annotation
        return
    for argument in get_args(annotation):
        yield from _models_in(argument)
