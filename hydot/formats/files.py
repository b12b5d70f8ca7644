"""Which files a config names, and how to name them without their paths."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from hydot.settings.base import FILE_KEYS


def named_files(config: Any, section: str = "") -> Iterator[str]:
    """Every file in some settings, and those that they bring with them. Some may not exist."""
    for name, value in config.items() if isinstance(config, dict) else ():
        if _is_file(name, value):
            yield value
            if section in ("mesh", "optodes"):
                from hydot.formats.meshes import companions

                yield from (path for path in companions(value) if path != value)
        yield from named_files(value, name)


@cache
def file_digest(path: str) -> str:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"


def by_hash(config: Any) -> Any:
    """The settings, with the hash of each file in place of its path, which may name a patient."""
    if not isinstance(config, dict):
        return config
    return {
        name: f"sha256:{file_digest(value)}" if _is_file(name, value) else by_hash(value)
        for name, value in config.items()
    }


def by_role(text: str, config: Any) -> str:
    """The text, with the key that names each of the settings' files in place of its path."""
    for path, role in sorted(file_roles(config).items(), key=lambda item: -len(item[0])):
        text = role.join(re.split(rf"(?<![\w./]){re.escape(path)}(?!\w)", text))
    return text


def file_roles(config: Any, prefix: str = "") -> dict[str, str]:
    """The dotted key of each path in the settings."""
    roles = {}
    for name, value in config.items() if isinstance(config, dict) else ():
        if _is_file(name, value):
            roles[value] = f"{prefix}{name}"
        roles |= file_roles(value, f"{prefix}{name}.")
    return roles


def _is_file(key: str, value: Any) -> bool:
    return key.rpartition(".")[2] in FILE_KEYS and isinstance(value, str)
