"""What all sections of the configuration share."""

import os
from contextlib import suppress
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    field_validator,
)

MOST_VERTICES = 10_000_000
MOST_SOURCES = 1_000
MOST_DETECTORS = 10_000
MOST_WAVELENGTHS = 5_000
FILE_KEYS = ("file", "reference", "links", "optics", "dark")
MOST_MHZ = 2_000
MOST_CHANNELS = 20_000_000


class Section(BaseModel):
    """A group of keys, which admits no others."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True
    )

    @field_validator("*")
    @classmethod
    def _at_home(cls, value: Any, about: ValidationInfo) -> Any:
        is_file = about.field_name in FILE_KEYS and isinstance(value, str)
        return os.path.expanduser(value) if is_file else value


def key(default: Any, description: str, **limits: Any) -> Any:
    """A key with its default, and its line in the reference."""
    return Field(default, description=description, **limits)


def _form(value: Any) -> str:
    return "<mapping>" if isinstance(value, dict | Section) else "<plain>"


# For a key that holds either a section or a plain value, so that errors speak of one form only
BY_FORM, MAPPING, PLAIN = Discriminator(_form), Tag("<mapping>"), Tag("<plain>")


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _distinct(values: list[Any]) -> list[Any]:
    if not values:
        raise ValueError("must not be empty")
    for k, value in enumerate(values):
        if value in values[:k]:
            raise ValueError(f"lists {value} twice")
    return values


def file_name(name: str) -> str:
    plain = name.isprintable() and not set(name) & set("/\\{}") and name == name.strip()
    if not plain or not 0 < len(name.encode()) <= 100 or name.startswith("."):
        raise ValueError(
            "names a file, so it must be 1 to 100 bytes long, hold none of / \\ { }, "
            "and not start with a dot or a space"
        )
    return name


def number_if_it_is_one(value: Any) -> Any:
    """YAML gives 1e-4 as text."""
    with suppress(ValueError):
        return float(value) if isinstance(value, str) else value
    return value


def _as_text(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


Numeric = BeforeValidator(_not_boolean)
Distinct = AfterValidator(_distinct)
AsText = BeforeValidator(_as_text)
Number = Annotated[float, Numeric]
Positive = Annotated[float, Field(gt=0), Numeric]
NonNegative = Annotated[float, Field(ge=0), Numeric]
Count = Annotated[int, Field(ge=1), Numeric]
Whole = Annotated[int, Field(ge=0), Numeric]
Tolerance = Annotated[float, Field(ge=1e-14, le=0.1), Numeric]
Vertices = Annotated[int, Field(ge=300, le=MOST_VERTICES), Numeric]
Sources = Annotated[int, Field(ge=1, le=MOST_SOURCES), Numeric]
WavelengthCount = Annotated[int, Field(ge=1, le=MOST_WAVELENGTHS), Numeric]
Text = Annotated[str, AsText, Field(min_length=1)]
FileName = Annotated[str, AsText, AfterValidator(file_name)]
