from hydot.plots.setting import source_tree
from hydot.plots.style import figure
from job import Job

with Job(snakemake) as job, figure(job.output, job.caption) as drawn:
    source_tree(drawn)
