"""The rows of a study's sheet, as its rules need them."""

import json
from contextlib import suppress
from functools import cache
from pathlib import Path

from hydot.config import validate
from hydot.errors import HydotError
from hydot.formats.files import file_digest, named_files
from hydot.scene.user_case import UserCase
from lookup import keys
from lookup.studies import base_case

OWN_PROBE = {"mesh", "optodes"}


@cache
def rows(study: str) -> dict[str, dict[str, str]]:
    if not (sheet := base_case(study).settings.patients):
        return {}
    from hydot.formats.sheet import read_sheet  # here, as the paper's study never needs it

    return read_sheet(sheet.file)


@cache
def config(study: str, name: str) -> dict:
    from hydot.formats.sheet import patient_config

    return patient_config(base_case(study).settings, rows(study)[name])


def files(study: str, name: str) -> list[str]:
    return sorted({path for path in named_files(config(study, name)) if Path(path).is_file()})


def settings(study: str, name: str) -> str:
    """With each file's digest, so that a patient is fitted again if one changes or turns up."""
    digests = {path: file_digest(path) for path in files(study, name)}
    return json.dumps({"config": config(study, name), "files": digests}, sort_keys=True)


@cache
def typical(study: str) -> UserCase | None:
    """The first patient who can be read and has the config's probe.

    A phantom has the same channels, so it stands in for the patient, whose row may then change.
    """
    for name in (name for name, row in rows(study).items() if not row.keys() & OWN_PROBE):
        own: dict = config(study, name) | {"outline": None}
        with suppress(HydotError):
            if phantom := validate(own).calibration:
                own["measurements"] = own["measurements"] | {"file": phantom.file}
            (case := UserCase(validate(own), for_fit=True)).size()
            return case
    return None


def shared(study: str) -> list[str]:
    return [keys.path(case, "shared")] if (case := typical(study)) else []


def summaries(study: str, work: str) -> list[str]:
    """With no sheet, a name that no rule makes: the study's page is then another rule's."""
    paths = [f"results/{study}/patients/{name}/{work}_summary.csv" for name in rows(study)]
    return paths or [f"results/{study}/no sheet"]
