"""What a handler is given: its settings, its files and its log."""

import json
import resource
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TextIO

from hydot.io import netcdf

QUIET_SECONDS = 15  # between progress lines on the console


@dataclass
class Job:
    title: str
    settings: dict[str, Any]
    inputs: dict[str, Any]  # a path or a list of paths under each name
    outputs: list[str]
    threads: int
    log: TextIO
    code: str  # the digest of its source code
    started: float = field(default_factory=time.perf_counter)
    last_shown: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def say(self, text: str, console: bool = True) -> None:
        self.log.write(f"[{self.seconds:7.1f} s] {self.title}: {text}\n")
        if console:
            self.last_shown = time.perf_counter()
            print(self.title if text == "started" else f"{self.title}: {text}", file=sys.stderr)

    def progress(self, done: int, total: int) -> None:
        self.say(f"{done} of {total}", time.perf_counter() - self.last_shown > QUIET_SECONDS)

    def provenance(self) -> dict[str, Any]:
        """The attributes of every file. A seed of −1 says that the settings hold none."""
        return {
            "settings": json.dumps(self.settings, sort_keys=True),
            "inputs": json.dumps(self.inputs, sort_keys=True),
            "seed": self.settings.get("seeds", self.settings.get("seed", -1)),
            "code_digest": self.code,
            "job_seconds": self.seconds,
            "job_cpu_seconds": time.process_time(),
            "job_peak_mb": peak_mb(),
        }

    def write(self, variables: netcdf.Variables) -> None:
        netcdf.write(self.outputs[0], variables, self.provenance())

    def write_records(
        self, records: Sequence[Mapping[str, Any]], arrays: netcdf.Variables | None = None
    ) -> None:
        """Rows of a table along the dimension `record`, and any other arrays beside them."""
        columns = {
            name: ("record", [record[name] for record in records], unit_of(name))
            for name in records[0]
        }
        self.write({**columns, **(arrays or {})})


def unit_of(column: str) -> str:
    if column.endswith(("_s", "seconds")):
        return "s"
    return {"mb": "MB", "db": "dB", "cm": "cm", "cm3": "cm3"}.get(column.rsplit("_", 1)[-1], "1")


def peak_mb() -> float:
    """This process's largest resident size so far."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    with open("/proc/self/status") as status:  # getrusage would count the parent's memory too
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1.024e-3
