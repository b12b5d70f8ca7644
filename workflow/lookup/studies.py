"""The studies that one call of Snakemake can run: the configured one, and the shipped ones."""

from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from hydot.config import validate
from hydot.errors import InputError
from hydot.paper.case import Case
from hydot.scene.user_case import UserCase
from hydot.settings.validation import merged

SHIPPED = ("quick", "paper", "bench", "cohort", "cohort_wavelengths", "cohort_calibration")
CONFIG: dict[str, Any] = {}  # the user's


def configure(config: dict[str, Any]) -> str:
    """Check the user's config, and return the name of its study."""
    CONFIG.update(merged({}, config))
    return base_case(validate(CONFIG).name).settings.name


@cache
def base_case(name: str) -> Any:
    """The config on top of a shipped study. A name of one's own starts from quick."""
    if name not in (*SHIPPED, validate(CONFIG).name):
        raise InputError(f"results/{name}: no study has that name; set `name` in the config")
    file = Path(__file__).parents[2] / "config" / f"{name if name in SHIPPED else 'quick'}.yaml"
    shipped = merged({}, yaml.safe_load(file.read_text(encoding="utf-8")))
    given = merged(shipped, CONFIG)
    if name == CONFIG.get("name") and name in SHIPPED[1:] and given != CONFIG:
        raise InputError(
            f"name: {name} is a shipped study, with settings of its own; choose another name, or "
            f"give config/{name}.yaml first"
        )
    settings = validate({**given, "name": name})
    if settings.is_user_case and name in ("paper", "bench"):
        raise InputError(
            f"{name}: needs the built-in phantom; drop the config's own files and shapes"
        )
    return UserCase(settings) if settings.is_user_case else Case(settings)


@cache
def cases(design: Callable[[Any], Iterable[Any]], study: str) -> list[Any]:
    """A design leads from a study's own case to those that a rule compares."""
    return list(design(base_case(study)))
