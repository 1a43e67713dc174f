"""study.toml: a study written down, and read back as the options that repeat it."""

import platform
import tomllib
from importlib.metadata import version
from pathlib import Path
from typing import Any

import tomli_w

from .. import __version__
from ..inputs import SYNTHETIC
from ..inputs.tables.text import decode, read_bytes
from ..parameters import SPECS
from ..support.errors import InputError, unknown
from .fingerprints import digest, hash_class
from .plan import Study
from .settings import INPUTS, SETTINGS

FORMAT_VERSION = 1

_MOST_BYTES = 1_000_000
_TABLES = ("parameters", "sweep", "inputs", "sha256", "extensions", "derived", "versions")
_KEYS = ("format_version", "id", "designs", "centralization", "record", *SETTINGS, *_TABLES)
_HEADING = """\
# Repeat this study with: python run.py --config study.toml
# [derived] shows what the automatic parameters came to; to change one, move it to [parameters].

"""


def document_of(study: Study) -> dict[str, Any]:
    used = [name for name in SPECS if study.system.uses(name) and name not in study.axes]
    values = {name: study.parameters.get(name, SPECS[name].default) for name in used}
    document = {
        "format_version": FORMAT_VERSION,
        "id": "",
        "designs": list(study.designs),
        "centralization": study.axes["centralization"],
        **{name: getattr(study, name) for name in SETTINGS},
        "record": list(study.record),
        "parameters": {name: value for name, value in values.items() if value is not None},
        "derived": {name: study.in_force(name) for name, value in values.items() if value is None},
        "sweep": {name: values for name, values in study.axes.items() if name != "centralization"},
        "inputs": study.inputs,
        "sha256": study.hashes | {name: hash_class(each) for name, each in study.extensions.items()},
        "extensions": {name: f"{each.__module__}.{each.__qualname__}" for name, each in study.extensions.items()},
    }
    # What the results depend on: not where the files lie, nor whether a value was typed or derived.
    essence = document | {
        "parameters": sorted((document["parameters"] | document["derived"]).items()),
        "derived": None,
        "inputs": [study.inputs.get("snapshot"), study.inputs.get("fleet") == SYNTHETIC],
    }
    packages = {name: version(name) for name in ("mesa", "numpy", "scipy", "pandas", "networkx")}
    versions = {"market_abm": __version__, "python": platform.python_version(), **packages}
    document |= {"id": digest(essence)[:12], "versions": versions}
    return {key: value for key, value in document.items() if value != {}}


def to_toml(document: dict[str, Any]) -> str:
    return _HEADING + tomli_w.dumps(document)


def read_document(path: Path) -> dict[str, Any]:
    try:
        document = _lower_keys(tomllib.loads(decode(read_bytes(path, _MOST_BYTES), path, [])), path)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    if not document:
        raise InputError(f"{path} is empty.")
    if str(document.get("format_version", FORMAT_VERSION)) != str(FORMAT_VERSION):
        raise InputError(
            f"{path} has format_version {document['format_version']!r}, but this release reads {FORMAT_VERSION}; "
            "upgrade market_abm."
        )
    for name in _TABLES:
        if not isinstance(document.get(name, {}), dict):
            raise InputError(f"{path}: {name} must be a table, headed [{name}].")
    return document


def options_of(document: dict[str, Any], path: Path) -> dict[str, Any]:
    """The flat options that `plan_study` takes. Paths are relative to the file."""
    parameters, inputs = document.get("parameters", {}), document.get("inputs", {})
    for kind, names, known in (
        ("key", document, (*_KEYS, "design", *SPECS)),
        ("parameter", parameters, SPECS),
        ("input", inputs, INPUTS),
    ):
        for name in (name for name in names if name not in known):
            raise InputError(f"{path}: {unknown(kind, name, known)}")
    options = {key: value for key, value in document.items() if key not in ("format_version", "id", *_TABLES)}
    for name in [*(options.keys() & parameters.keys()), *["designs"] * ({"design", "designs"} <= options.keys())]:
        raise InputError(f"{path} gives {name} twice; remove one.")
    if "designs" in options:
        options["design"] = options.pop("designs")
    for name, source in inputs.items():
        is_path = name != "snapshot" and str(source).lower() != SYNTHETIC
        options[name] = path.parent / str(source) if is_path else str(source)
    return options | parameters | {"sweep": document.get("sweep", {})}


def check_repeatable(document: dict[str, Any], path: Path, study: Study, overridden: set[str]) -> None:
    """Refuse to pass off another study as the one in the file."""
    for name, recorded in document.get("extensions", {}).items():
        if name not in overridden:
            raise InputError(
                f"{path} used the class {recorded}, and study files never load code. "
                f"Repeat it from Python: run_study(config=..., {name}=...)."
            )
    for name, recorded in document.get("sha256", {}).items():
        if name in INPUTS and name not in overridden and study.hashes.get(name) != recorded:
            source = study.inputs.get(name)
            problem = f"{source} has changed since" if source else f"the {name} came from Python when"
            raise InputError(f"{problem} {path} was written. Give the {name} again (--{name}) to run a new study.")


def _lower_keys(table: dict[str, Any], path: Path) -> dict[str, Any]:
    lowered = {
        key.strip().lower().replace("-", "_"): _lower_keys(value, path) if isinstance(value, dict) else value
        for key, value in table.items()
    }
    if len(lowered) < len(table):
        raise InputError(f"{path} gives a key twice, in different spellings; remove one.")
    return lowered
