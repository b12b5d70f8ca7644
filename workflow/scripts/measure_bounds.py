from hydot.paper.experiments.tumours import Tumours
from hydot.paper.measure.bounds import measure_bounds
from job import Job
from stored_model import model_of

with Job(snakemake) as job:
    tumours, seed = Tumours.of(job.settings["tumour"]), job.settings["seed"]
    tolerances = job.settings["accuracy_study"]["tolerances"]
    snr_db = job.settings["experiments.1"]["snr_db"]
    job.write_records(
        measure_bounds(model_of(job), job.fields(), tumours, tolerances, snr_db, seed)
    )
