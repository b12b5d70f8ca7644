"""What every rule runs: call the planned handler, and keep its log."""

import json
import os
import sys
import traceback
from importlib import import_module
from pathlib import Path
from typing import Any


def main(rule: Any) -> None:
    os.environ["NUMBA_NUM_THREADS"] = str(rule.threads)
    told = json.loads(rule.params.job)
    sys.path[:0] = [rule.scriptdir, str(Path(rule.scriptdir).resolve().parents[1])]
    from hydot.errors import HydotError
    from stages.job import Job

    with open(rule.log[0], "w", encoding="utf-8", buffering=1) as log:
        title = f"{rule.rule}: {told['label']}"
        job = Job(
            title,
            told["settings"],
            told["inputs"],
            list(rule.output),
            rule.threads,
            log,
            told["code"],
        )
        job.say("started")
        try:
            module, function = told["handler"].split(":")
            getattr(import_module(f"stages.{module}"), function)(job)
        except HydotError as error:
            log.write(f"error: {error}\n")
            sys.exit(f"hydot: error: {error}")
        except Exception:
            traceback.print_exc(file=log)
            raise
        job.say("done", console=False)


main(globals()["snakemake"])
