"""A user's own mesh, optodes and measurements.

Each solve is one job on all cores, since a fit solves anew for every optode at every step.
"""

SCENE = ("mesh", "optodes", "measurements", "optics", "solver", "absorption_in_kappa", *TISSUE)
SCENE += ("frequencies_mhz", "modulated_wavelengths", "elements")
FIT = ("calibration", "outline", "model", "reconstruction", "compression", "experiments", "seed")
FIT += ("priors", "detection")
LESION = ("lesion.csv", "lesion_channels.csv", "lesion.nc", "lesion.vtu")
LESION_TABLES = ("lesion", "lesions", "background", "lesion_spectrum", "optodes", "fit")
RECONSTRUCTION = [
    "finding.txt",
    *(f"tables/{name}" for name in LESION_TABLES),
    *(f"figures/{name}" for name in ("slices", "fit", "mesh")),
    *LESION,
]
CASE_FIGURES = ("readings", "slices", "mesh", "readings_mesh")


rule mesh_anatomy:
    """Mesh a label image or a closed surface."""
    input: files=named_files
    output: "results/{study}/work/anatomy/{key}.nc"
    params: settings=settings_of("anatomy", "mesh")
    resources: **needs(costs.readings)
    script: "../scripts/mesh_anatomy.py"


rule simulate_readings:
    """Solve for the readings of the user's set-up."""
    input: **USER_FILES
    output: "results/{study}/work/readings/{key}.nc"
    params:
        settings=settings_of("readings", *SCENE, "lesion", "tumour", "time", "fluence"),
        code=code_of("simulate_readings.py", solver=True),
    threads: workflow.cores
    resources: **needs(costs.readings)
    script: "../scripts/simulate_readings.py"


rule write_readings:
    """Write the simulated readings as a table and as SNIRF."""
    input: result=checked("readings")
    output:
        table="results/{study}/readings.csv",
        snirf="results/{study}/readings.snirf",
    script: "../scripts/write_readings.py"


rule write_times:
    """Write the simulated time-resolved curves and moments."""
    input: result=checked("readings")
    output:
        gates="results/{study}/readings_time.csv",
        moments="results/{study}/readings_moments.csv",
    script: "../scripts/write_times.py"


rule write_fluence:
    """Write each source's fluence as netCDF, and for ParaView."""
    input: result=checked("readings")
    output:
        data="results/{study}/fluence.nc",
        vtu="results/{study}/fluence.vtu",
    params: settings=as_json(lambda case: {"unit": case.settings.mesh.length_unit})
    script: "../scripts/write_fluence.py"


rule fit_lesion:
    """Find the lesion in the user's measurements."""
    input: **USER_FILES
    output: "results/{study}/work/lesion/{key}.nc"
    params:
        settings=settings_of("lesion", *SCENE, *FIT),
        code=code_of("fit_lesion.py", solver=True),
    threads: workflow.cores
    resources: **needs(costs.user_case)
    script: "../scripts/fit_lesion.py"


rule write_lesion:
    """The lesion as tables, as netCDF and for ParaView; and the data beside the fit."""
    input: result=checked("lesion")
    output:
        table="results/{study}/lesion.csv",
        channels="results/{study}/lesion_channels.csv",
        data="results/{study}/lesion.nc",
        vtu="results/{study}/lesion.vtu",
        finding="results/{study}/finding.txt",
        tables=[path for name in LESION_TABLES for path in table(name)],
        figure=figure("fit"),
    script: "../scripts/write_lesion.py"


rule figure_case:
    """A figure of the fit or of the simulation, by the function of its name."""
    input: result=result_for_figure
    output: figure("{name}")
    wildcard_constraints: name="|".join(CASE_FIGURES)
    params:
        plot=lambda wildcards: f"hydot.plots.case:{wildcards.name.removeprefix('readings_')}",
        code=code_of("figure_plot.py", "hydot.plots.case"),
    script: "../scripts/figure_plot.py"
