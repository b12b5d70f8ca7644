import filecmp

import pandas as pd

from hydot.errors import HydotError
from hydot.formats.results.provenance import provenance
from hydot.formats.results.tables import write_table
from job import Job

with Job(snakemake) as job:
    # Git can put back an older copy with a newer date, which Snakemake takes to be up to date.
    for copy, original in zip(job.input.copies, job.input.originals, strict=True):
        if not filecmp.cmp(copy, original, shallow=False):
            raise HydotError(
                f"{copy}: differs from {original}; to copy every file again, "
                "run `hydot publish --forcerun publish_file`"
            )
    table = pd.DataFrame(provenance().items(), columns=["what", "value"])
    write_table(job.output[0], table, "Where `./run publish` made these tables and figures.")
