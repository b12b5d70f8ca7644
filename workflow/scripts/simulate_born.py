from hydot.io import stored
from hydot.study.simulation import born_data
from hydot.study.tumours import Tumours
from job import Job

with Job(snakemake) as job:
    model = stored.read_model(job.input.assembly, job.input.optodes)
    tumours, seeds = Tumours.of(job.settings["tumour"]), job.settings["seeds"]
    job.write(born_data(model, stored.read_fields(job.input.fields), tumours, seeds))
