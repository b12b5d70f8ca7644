"""A config file, in YAML or JSON."""

from itertools import chain
from pathlib import Path
from typing import Any

import yaml

from hydot.errors import InputError
from hydot.formats.text import read_text

# What word processors and web pages put in place of plain blanks, quotes and minus signs
TYPOGRAPHY = str.maketrans({"\xa0": " ", "“": '"', "”": '"', "−": "-"})


NAMES = ("name", "file", "reference", "links", "optics", "tag", "tags", "region", "field", "column")
TAG = "tag:yaml.org,2002:"


MOST_VALUES, DEEPEST = 100_000, 30  # with every alias written out


def _check_extent(root: Any) -> None:
    """Aliases can make a few lines stand for billions of values, or for a loop."""
    count, pending = 0, [(root, 0)]
    while pending:
        (node, depth), count = pending.pop(), count + 1
        if count > MOST_VALUES or depth > DEEPEST:
            limit = f"nest over {DEEPEST} deep" if depth > DEEPEST else f"are over {MOST_VALUES:,}"
            raise ValueError(f"its values {limit}; does an alias repeat, or refer to itself?")
        if not isinstance(node, yaml.ScalarNode):
            inner = chain(*node.value) if isinstance(node, yaml.MappingNode) else node.value
            pending += [(x, depth + 1) for x in inner]


class _Loader(yaml.SafeLoader):
    """Refuses a key that is given twice. Keys, names and dates stay as typed: 010 is not 8."""

    def construct_document(self, node: Any) -> Any:
        _check_extent(node)
        return super().construct_document(node)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for name, value in node.value:
            typed = [name] + [value] * (name.value in NAMES and value.tag != f"{TAG}null")
            for text in typed:
                if isinstance(text, yaml.ScalarNode) and text.tag != f"{TAG}merge":
                    text.tag = f"{TAG}str"
            if isinstance(name.value, str) and name.value in seen:
                raise yaml.MarkedYAMLError(
                    None, None, f"`{name.value}` is given twice", name.start_mark
                )
            seen.add(str(name.value))
        return super().construct_mapping(node, deep)


def _integer(loader: _Loader, node: Any) -> int:
    """Leading zeros do not make it octal."""
    return int(node.value) if node.value.isdecimal() else loader.construct_yaml_int(node)


_Loader.add_constructor(f"{TAG}timestamp", lambda _, node: node.value)
_Loader.add_constructor(f"{TAG}int", _integer)


def read_config(path: str | Path) -> dict[Any, Any]:
    """The file's mapping, not yet validated."""
    text = read_text(path).translate(TYPOGRAPHY).expandtabs(2)
    try:
        config = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: is not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid YAML: {error}") from None
    if not isinstance(config, dict | None):
        raise InputError(f"{path}: must hold lines of `key: value`")
    return config or {}
