from hydot.io.atomic import write_text
from hydot.io.report import report_page
from job import Job

with Job(snakemake) as job:
    write_text(job.output[0], report_page(job.input.shown, job.settings))
