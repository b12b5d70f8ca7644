"""The parts of a study, and a user's results, each of which can be asked for by name."""

# Each target: what it is, and its files. The whole study has its parts in this order.
TARGETS = {
    "phantom": ("The phantom with its optodes.", part("figures/phantom")),
    "spectra": ("Absorption and diffusion over the spectrum.", part("figures/spectra")),
    "concentrations": ("The concentration table.", part("tables/concentrations")),
    "source_tree": ("The source bisection and its tree.", part("figures/source_tree")),
    "forward_solver": (
        "Recycled GMRES against k, the mesh and the preconditioner.",
        part("tables/forward_solver", "tables/recycling_time", "figures/forward_solver"),
    ),
    "compression_sources": (
        "Compression by tree level, against the number of sources.",
        part(*plotted("compression_sources")),
    ),
    "compression_tolerance": (
        "Compression by tree level, against the tolerance.",
        part(*plotted("compression_tolerance")),
    ),
    "compression_wavelengths": (
        "Compression by tree level, against the number of wavelengths.",
        part(*plotted("compression_wavelengths")),
    ),
    "compression_time": (
        "Recursive against direct randomized SVD.",
        part("tables/compression_time", "tables/compression_readings", "figures/compression_time"),
    ),
    "bounds": ("The paper's bounds against measured errors.", part(*plotted("bounds"))),
    "accuracy": (
        "Errors of the solver, of the truncation and of the Born model.",
        part("tables/solver_accuracy", "tables/truncation", "tables/born_error_size", "figures/accuracy"),
    ),
    "experiment1": ("Shape alone, against the compression tolerance.", target(*plotted("experiment1"))),
    "experiment2": ("Shape and concentrations, from Born data.", target(*plotted("experiment2"))),
    "experiment3": (
        "Shape and concentrations, from data of the full diffusion equation.",
        target(*plotted("experiment3")),
    ),
    "experiments": (
        "All the reconstruction experiments.",
        part("tables/experiments", experiment_names, "tables/born_error", "figures/born_vs_diffusion"),
    ),
    "as_printed": (
        "The experiments with the paper's own solver, compression and optimiser.",
        part("tables/as_printed", "tables/percentiles", *(f"figures/as_printed_experiment{k}" for k in "23")),
    ),
    "as_printed_sweep": (
        "The paper's procedure over the constants that it leaves unstated.",
        part(*plotted("as_printed_sweep")),
    ),
    "wavelength_count": (
        "Reconstruction quality against the number of wavelengths.",
        part(*plotted("wavelength_count")),
    ),
    "nonlinear": (
        "The nonlinear fit's intervals, its false alarms and its time.",
        part(nonlinear_names, lacks="nonlinear: the settings call for none"),
    ),
    "sweeps": (
        "The sweeps that the config defines.",
        part(
            lambda base: [f"{kind}/sweep_{x}" for kind in ENDINGS for x in base.settings.sweeps],
            lacks="sweeps: needs `sweeps` in the config, as in config/sweeps/",
        ),
    ),
    "verdict": ("Each claim of the paper, and whether it reproduces.", part("tables/verdict")),
    "speed": ("Only the benchmarks' table of speed-ups.", target("tables/speed")),
    "operator": (
        "The compressed Born operator, and nothing after it.",
        target(lambda base: [keys.path(base, "operator").split("/", 2)[2]]),
    ),
    "report": ("The whole study as one HTML page.", target("report.html", phantom=False)),
    "check": (
        "What hydot understood of the config's mesh, optodes and measurements.",
        target(or_sheet("patients_check", "check.txt", "figures/check"), phantom=False),
    ),
    "readings": ("Simulated readings for the config's mesh and optodes.", target(readings_names, phantom=False)),
    "reconstruct": ("The lesion in the config's measurements.", target(or_sheet("patients", *RECONSTRUCTION, "report.html"), phantom=False)),
    "image": ("A map of each chromophore in the config's measurements.", target(or_sheet("patients_image", *IMAGE), phantom=False)),
}

for target_name, (description, target_files) in TARGETS.items():

    rule:
        name: target_name
        input: target_files

    workflow.get_rule(target_name).docstring = description


rule test:
    """The tests, in a checkout."""
    params:
        python=lambda wildcards: sys.executable,
        root=lambda wildcards: str(ROOT),
    threads: workflow.cores
    log: ".snakemake/log/test.log"
    shell: "(cd {params.root:q} && {params.python:q} -m pytest) 2>&1 | tee {log:q}"
