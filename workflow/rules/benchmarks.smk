"""The benchmarks, and publishing. Each benchmark holds both sides of its ratio, and runs alone."""

BENCHMARKS = ["tables/speed", "tables/roofline", "tables/scale", "tables/extreme", "tables/cost_model", "figures/speed"]
BENCHMARKS += [lambda base: ["tables/patient_scale"] * base.settings.bench.commands]
BENCHMARKS += [lambda base: ["tables/multigrid"] * base.settings.bench.peers]


rule timed_fields:
    """Our fields against recycled GMRES, PARDISO and redbirdpy."""
    input: **MODEL_FILES, mesh=upstream("mesh")
    output: "results/{study}/work/timed_fields/{key}.nc"
    params: settings=settings_of("timed_fields", *MODEL, "solver.gmres", "forward_table.k", "bench.peers", "bench.repeats")
    threads: workflow.cores
    resources: **needs(costs.dense_matrix)
    script: "../scripts/timed_fields.py"


rule timed_model:
    """`Model` against redbirdpy: on a tissue by vertex, and to a stated accuracy."""
    output: "results/{study}/work/timed_model/{key}.nc"
    params: settings=settings_of("timed_model", "bench.nodal_vertices", "bench.wavelengths", "bench.accuracy", "bench.repeats")
    threads: workflow.cores
    resources: **needs(lambda case: costs.Cost(10000, 900))
    script: "../scripts/timed_model.py"


rule timed_randomized:
    """Our compression against a blocked randomized SVD."""
    input: **MODEL_FILES, fields=all_fields
    output: "results/{study}/work/timed_randomized/{key}.nc"
    params: settings=settings_of("timed_randomized", *OPERATOR, "bench.repeats")
    threads: workflow.cores
    resources: **needs(costs.dense_matrix)
    script: "../scripts/timed_randomized.py"


rule timed_wavelengths:
    """Fields and compression at 200 wavelengths against 25."""
    input: **MODEL_FILES
    output: "results/{study}/work/timed_wavelengths/{key}.nc"
    params: settings=settings_of("timed_wavelengths", *MODEL, "compression")
    threads: workflow.cores
    resources: **needs(costs.dense_matrix)
    script: "../scripts/timed_wavelengths.py"


rule timed_workflow:
    """The whole command from a mesh to the operator, against a script with a direct solver."""
    output: "results/{study}/work/timed_workflow/{key}.nc"
    params:
        settings=settings_of("timed_workflow", *MODEL, "solver", "compression", "seed", "bench.repeats"),
        code=code_of("timed_workflow.py", "fields.py", "leaf.py", "merge.py"),
    threads: workflow.cores
    resources: **needs(costs.dense_matrix)
    script: "../scripts/timed_workflow.py"


rule timed_patient:
    """The whole `image` command, against redbirdpy's reconstruction from the same data."""
    output: "results/{study}/work/timed_patient/{key}.nc"
    params:
        settings=settings_of("timed_patient", "seed", "bench.repeats"),
        code=code_of("timed_patient.py", "fit_image.py", "figure_image.py"),
    threads: workflow.cores
    resources: **needs(lambda case: costs.Cost(6000, 900))
    script: "../scripts/timed_patient.py"


rule table_speed:
    """The ratios."""
    input:
        workflow=for_cases("timed_workflow", whole_commands(bench_designs.largest)),
        patient=for_cases("timed_patient", whole_commands(only_base)),
        fields=for_cases("timed_fields", lambda c: [c.with_wavelengths(c.settings.bench.wavelengths)]),
        compression=for_cases("timed_randomized", bench_designs.largest),
        wavelengths=for_cases("timed_wavelengths", lambda base: [base.with_wavelengths(200)]),
        model=for_cases("timed_model", lambda base: [base] if base.settings.bench.peers else []),
    output: table("speed")
    params:
        caption="Median wall time on all cores, and our relative error. The ratio is theirs over ours. "
        "The two sides take turns; ratio_min and ratio_max are over runs next to each other.",
        summary="hydot.paper.summaries:speed",
    script: "../scripts/table_records.py"


rule timed_kernels:
    """The kernels against the machine's limits."""
    input: **MODEL_FILES
    output: "results/{study}/work/timed_kernels/{key}.nc"
    params: settings=settings_of("timed_kernels", *MODEL, "rank")
    threads: workflow.cores
    resources: **needs(costs.dense_matrix)
    script: "../scripts/timed_kernels.py"


rule timed_multigrid:
    """Our multigrid against PyAMG's."""
    input: **MODEL_FILES
    output: "results/{study}/work/timed_multigrid/{key}.nc"
    params: settings=settings_of("timed_multigrid", *MODEL)
    threads: workflow.cores
    resources: **needs(costs.all_fields)
    script: "../scripts/timed_multigrid.py"


rule timed_scale:
    """Run this workflow from nothing to the operator. Its kernels are compiled by then."""
    input: compiled="results/{study}/tables/roofline.csv"
    output: "results/{study}/work/timed_scale/{key}.nc"
    params:
        settings=settings_of("timed_scale", *MODEL, "solver", "compression", "case"),
        code=code_of("timed_scale.py", "fields.py", "leaf.py", "merge.py"),
    threads: workflow.cores
    resources: **needs(lambda case: costs.Cost(12000, 900))
    script: "../scripts/timed_scale.py"


rule table_extreme:
    """Check the cost model against those, and carry it to the paper's extreme case."""
    input: scale="results/{study}/tables/scale.csv"
    output:
        extreme=table("extreme"),
        model=table("cost_model"),
    params:
        settings=as_json(lambda base: {"sizes": costs.sizes([*bench_designs.scale(base), bench_designs.extreme(base)])}),
        model_caption="Each stage as measured and as predicted, and the memory that its jobs ask for.",
        caption="Predicted, not measured: a million vertices, 100 sources and 200 wavelengths.",
    script: "../scripts/table_extreme.py"


rule timed_patient_scale:
    """Run `reconstruct` and `image` on a simulated patient."""
    output: "results/{study}/work/timed_patient_scale/{key}.nc"
    params:
        settings=settings_of("timed_patient_scale", "seed", "case"),
        code=code_of("timed_patient_scale.py", "fit_image.py", "fit_lesion.py"),
    threads: workflow.cores
    resources: **needs(lambda case: costs.Cost(12000, 1200))
    script: "../scripts/timed_patient_scale.py"


rule figure_speed:
    """The ratios and the costs."""
    input:
        speed="results/{study}/tables/speed.csv",
        scale="results/{study}/tables/scale.csv",
    output: figure("speed")
    params:
        caption="Speed against the baselines, and each stage's cost as the problem grows.",
        plot="hydot.plots.speed:draw",
    script: "../scripts/figure_plot.py"


rule publish_file:
    """Copy one table, figure or report to the committed results."""
    input: refusing(lambda w: published()[f"results/published/{w.path}"])
    output: "results/published/{path,(tables|figures)/[^/]+|report.html}"
    log: ".snakemake/log/publish/{path}.log"
    shell: "cp {input:q} {output:q} 2>{log:q}"


rule publish_provenance:
    """Say which code and machine made the published files."""
    input:
        copies=refusing(lambda wildcards: list(published())),
        originals=originals,
    output: "results/published/provenance.md"
    log: ".snakemake/log/publish/provenance.log"
    script: "../scripts/provenance.py"
