import pandas as pd

from hydot.io.tables import write_table
from hydot.provenance import provenance
from job import Job

with Job(snakemake) as job:
    table = pd.DataFrame(provenance().items(), columns=["what", "value"])
    write_table(job.output[0], table, "Where `./run publish` made these tables and figures.")
