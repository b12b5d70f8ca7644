"""The link between the rules and workflow/planning, which decides what each job is."""

import math
import sys
from pathlib import Path

ROOT = Path(workflow.basedir)
sys.path[:0] = [str(ROOT / "workflow"), str(ROOT)]

from hydot.errors import HydotError
from planning.plan import ALL_CORES
from planning.sources import code_digest
from planning.studies import Studies

SMALL_SECONDS = 25
ENVIRONMENT = str(ROOT / "environment.yml")


wildcard_constraints:
    study="[^/]+",
    key="[^/]+",


def plainly(function, *arguments):
    """Call `function`; if it refuses its input, stop with the message alone."""
    try:
        return function(*arguments)
    except HydotError as error:
        sys.exit(f"hydot: error: {error}")


# Snakemake 9.27's limit on submissions starts a timer at each wake-up, and each timer wakes it
# again. A few hundred jobs in, those take half a core. Local jobs need no limit.
onstart:
    if workflow.local_exec:
        workflow.scheduler.job_rate_limiter = None


STUDIES = plainly(Studies, config)


def target(name, study=None):
    return lambda wildcards: plainly(STUDIES.files, study or STUDIES.default, name)


def task(wildcards):
    stage = wildcards.get("stage", "page")
    return plainly(STUDIES.task, wildcards.study, stage, wildcards.key)


def job_inputs(wildcards):
    return task(wildcards).input_files()


def job_description(wildcards):
    return task(wildcards).description()


def job_threads(wildcards):
    wanted = task(wildcards).cost.threads
    return workflow.cores if wanted == ALL_CORES else wanted


def job_memory(wildcards, attempt):
    return attempt * math.ceil(task(wildcards).cost.mem_mb)


def job_minutes(wildcards, attempt):
    """Three times the estimate, as a scheduler kills what overruns."""
    return attempt * math.ceil(3 * task(wildcards).cost.seconds / 60)


def job_group(wildcards):
    """Small jobs of one stage go to a cluster in batches; the profile says how many."""
    cost = task(wildcards).cost
    return task(wildcards).stage if cost.threads == 1 and cost.seconds <= SMALL_SECONDS else None


def work(stage):
    """The output of a stage: one netCDF file, named by a hash of what it depends on."""
    return "results/{study}/work/{stage,%s}/{key}.nc" % stage
