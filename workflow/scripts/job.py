"""What every script starts with: its rule's settings, files and log."""

import json
import resource
import sys
import time
import traceback
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydot.errors import HydotError
from hydot.formats.results import netcdf
from hydot.formats.results.shared import remember_shared

if TYPE_CHECKING:
    from hydot.solvers.problem import Field


class Job:
    """`with Job(snakemake) as job:` logs how the block ends. Bad input gives no traceback."""

    def __init__(self, rule: Any) -> None:
        self.rule, self.input, self.output = rule, rule.input, rule.output
        self.threads, self.wildcards = rule.threads, rule.wildcards
        self.settings = json.loads(rule.params.get("settings", "{}"))
        self.caption = rule.params.get("caption", "")
        self.name = Path(rule.output[0]).stem
        self.started = time.perf_counter()

    def __enter__(self) -> "Job":
        Path(self.rule.log[0]).write_text("")
        self.say(f"{self.rule.rule} started with {json.dumps(self.settings)}")
        for path in self.input.get("computed", []):
            remember_shared(path)
        return self

    def __exit__(self, kind: Any, error: Any, trace: Any) -> None:
        if isinstance(error, HydotError):
            self.say(f"error: {error}", timed=False)
            sys.exit(f"hydot: error: {error}")
        self.say(traceback.format_exc().rstrip() if error else "done", timed=not error)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def sources(self) -> range:
        """Those of a job that does a batch of them."""
        return range(int(self.wildcards.first), int(self.wildcards.last) + 1)

    def fields(self) -> "dict[int, Field]":
        """All of the input `fields`, in memory."""
        from hydot.formats.results import stored  # here, so that tables and figures start sooner

        return stored.read_fields(self.input.fields)

    def say(self, text: str, timed: bool = True) -> None:
        with open(self.rule.log[0], "a", encoding="utf-8") as log:
            print(f"[{self.seconds:7.1f} s] " * timed + text, file=log)

    def provenance(self) -> dict[str, Any]:
        """The attributes of every file. A seed of −1 says that the settings hold none."""
        return {
            "settings": json.dumps(self.settings, sort_keys=True),
            "inputs": json.dumps(dict(self.input.items()), sort_keys=True),
            "seed": self.settings.get("seeds", self.settings.get("seed", -1)),
            "code_digest": str(self.rule.params.code),
            "job_seconds": self.seconds,
            "job_cpu_seconds": time.process_time(),
            "job_peak_mb": peak_mb(),
        }

    def write(self, variables: netcdf.Variables) -> None:
        netcdf.write(self.output[0], variables, self.provenance)

    def write_records(self, records: Iterable[Mapping[str, Any]]) -> None:
        self.write(netcdf.record_variables(list(records)))


def peak_mb() -> float:
    """This process's largest resident size so far."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    with open("/proc/self/status") as status:  # getrusage would count the parent's memory too
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1.024e-3
