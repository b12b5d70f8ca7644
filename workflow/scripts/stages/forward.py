"""The paper's forward-solver table: one mesh and one preconditioner, for each k."""

import time

from threadpoolctl import threadpool_limits

from hydot.io import netcdf
from hydot.solvers.recycled_gmres import ShiftedSystems, augmented_gmres
from stages.job import Job
from stages.loading import load_model


def run(job: Job) -> None:
    settings, problem = job.settings, load_model(job).problem
    load = problem.loads[problem.probe.sources[:1]].toarray()[0]
    case = {"vertices": len(netcdf.read(job.inputs["mesh"], ["points"])["points"])}
    case |= {name: settings[name] for name in ("fill_factor", "drop_tol")}
    records = []
    with threadpool_limits(1):
        start = time.process_time()
        systems = ShiftedSystems(problem.family, settings["fill_factor"], settings["drop_tol"])
        ilu_s = time.process_time() - start
        systems.preconditioner.solve(load)  # loads the compiled code
        for k in settings["k"]:
            start = time.process_time()
            _, work = augmented_gmres(systems, load, k, settings["tolerance"], settings["restart"])
            times = {"total_s": time.process_time() - start, "ilu_s": ilu_s}
            records.append({**case, "k": k, **vars(work), **times})
            job.progress(len(records), len(settings["k"]))
    job.write_records(records)
