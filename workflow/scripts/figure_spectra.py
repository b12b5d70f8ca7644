import numpy as np

from hydot.plots.setting import spectra
from hydot.plots.style import figure
from hydot.settings.validation import from_dotted
from hydot.study.case import Case
from job import Job

with Job(snakemake) as job, figure(job.output, job.caption) as drawn:
    case = Case(from_dotted(job.settings))
    tissues = list(case.background.values()), job.settings["concentrations"]
    spectra(drawn, case.optics, *np.array(tissues))
