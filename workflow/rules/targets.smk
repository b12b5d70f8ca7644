"""The parts of a study, each of which can be asked for by name."""


rule phantom:
    """The phantom with its optodes."""
    input:
        target("phantom"),


rule spectra:
    """Absorption and diffusion over the spectrum."""
    input:
        target("spectra"),


rule concentrations:
    """The concentration table."""
    input:
        target("concentrations"),


rule source_tree:
    """The source bisection and its tree."""
    input:
        target("source_tree"),


rule forward_solver:
    """Recycled GMRES against k, the mesh and the preconditioner."""
    input:
        target("forward_solver"),


rule compression_sources:
    """Compression by tree level, against the number of sources."""
    input:
        target("compression_sources"),


rule compression_tolerance:
    """The same against the tolerance."""
    input:
        target("compression_tolerance"),


rule compression_wavelengths:
    """The same against the number of wavelengths."""
    input:
        target("compression_wavelengths"),


rule compression_time:
    """Recursive against direct randomized SVD."""
    input:
        target("compression_time"),


rule bounds:
    """The paper's bounds against measured errors."""
    input:
        target("bounds"),


rule accuracy:
    """Row errors by the solver and by the truncation."""
    input:
        target("accuracy"),


rule experiments:
    """The reconstruction experiments."""
    input:
        target("experiments"),


rule wavelength_count:
    """Reconstruction quality against the number of wavelengths."""
    input:
        target("wavelength_count"),


rule verdict:
    """Each claim of the paper, and whether it reproduces."""
    input:
        target("verdict"),


rule sweeps:
    """The sweeps that the config defines."""
    input:
        target("sweeps"),


rule report:
    """The whole study as one HTML page."""
    input:
        target("report"),


rule operator:
    """The compressed Born operator, and nothing after it."""
    input:
        target("operator"),


rule nonlinear:
    """The nonlinear fit's intervals, its false alarms and its time."""
    input:
        target("nonlinear"),


rule test:
    """The tests, in a checkout."""
    log:
        ".snakemake/log/test.log",
    conda:
        ENVIRONMENT
    threads: workflow.cores
    params:
        python=lambda wildcards: sys.executable,
        root=lambda wildcards: str(ROOT),
    shell:
        "(cd {params.root:q} && {params.python:q} -m pytest) 2>&1 | tee {log:q}"
