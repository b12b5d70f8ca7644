import csv

from hydot.errors import InputError
from hydot.formats.atomic import write_text
from job import Job

with Job(snakemake) as job, open(job.input.table, encoding="utf-8", newline="") as file:
    rows = list(csv.DictReader(file))
    if failed := [row for row in rows if row["finding"] == "failed"]:
        raise InputError(
            f"{len(failed)} of {len(rows)} patients failed, and the others are done; see "
            f"{job.input.table}\n" + "\n".join(f"  {x['id']}: {x['reason']}" for x in failed[:10])
        )
    write_text(job.output[0], f"{len(rows)} patients\n")
