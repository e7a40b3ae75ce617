"""The files and folders that the daemon needs, which its unit must leave within reach."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

from opsd.outputs.mqtt import broker_of
from opsd.site.model import Site

STATE_FOLDER = Path("/var/lib/opsd")


def program() -> list[str]:
    """The command that starts this installation."""
    script = Path(sys.executable).with_name("opsd")
    return [str(script)] if script.is_file() else [sys.executable, "-m", "opsd"]


def written_folders(site: Site) -> list[Path]:
    """The database's, and those of `[publish]`."""
    publish = site.tables.publish
    folders = [site.database.resolve().parent, site.database.parent]
    folders += [site.locate(publish.directory)] if publish.directory else []
    folders += [site.locate(publish.metrics_file).parent] if publish.metrics_file else []
    return list(dict.fromkeys(folder.resolve() for folder in folders))


def read_paths(site: Site) -> list[Path]:
    """The installation, the site file, its data files and its secrets' files."""
    paths = [Path(sys.executable), Path(__file__), site.path]
    named = [keys["path"] for keys in site.tables.series.values() if "path" in keys]
    named += [keys["ca_file"] for keys in site.tables.series.values() if "ca_file" in keys]
    named += [broker.ca_file] if (broker := broker_of(site)) and broker.ca_file else []
    named += _references(site, "file")
    return paths + [site.locate(str(name)) for name in named]


def credentials(site: Site) -> dict[str, Path]:
    """The file for each `credential:NAME`."""
    names = {name for name in _references(site, "credential") if re.fullmatch(r"[\w.-]+", name)}
    return {name: site.path.parent / "credentials" / name for name in sorted(names)}


def _references(site: Site, kind: str) -> Iterator[str]:
    """Only where a reference may stand: elsewhere, the same letters are a part of a secret."""
    keys = site.tables.publish
    published = [keys.webhook_url, keys.mqtt_url, keys.mqtt_username, keys.mqtt_password]
    for text in _texts([site.tables.series, published]):
        yield from re.findall(rf"\{{{kind}:([^}}]+)\}}", text)
        yield from re.findall(rf"^(?:\w+ +)?{kind}:(.+)$", text.strip())


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
