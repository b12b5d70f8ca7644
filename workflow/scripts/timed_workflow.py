from hydot.bench.workflow import against_direct_script
from hydot.config import from_dotted
from hydot.paper.case import Case
from job import Job

with Job(snakemake) as job:
    settings = from_dotted(job.settings)
    job.write_records([against_direct_script(Case(settings), job.threads, settings.bench.repeats)])
