"""hydot: hyperspectral diffuse optical tomography. docs/workflow.md lists the targets."""


include: "workflow/rules/common.smk"
include: "workflow/rules/fields.smk"
include: "workflow/rules/compression.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/measurements.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/case.smk"
include: "workflow/rules/check.smk"
include: "workflow/rules/image.smk"
include: "workflow/rules/patients.smk"
include: "workflow/rules/cohort.smk"
include: "workflow/rules/benchmarks.smk"
include: "workflow/rules/validation.smk"
include: "workflow/rules/targets.smk"


rule study:
    """The whole study: small, unless the config says otherwise."""
    default_target: True
    input: whole(STUDY)


rule paper:
    """The whole study at the paper's sizes."""
    input: whole("paper")


rule bench:
    """Speed against the baselines, and cost against size."""
    input: whole("bench")


rule publish:
    """Refresh results/published/ from `paper`, `bench` and the two published cohorts."""
    # A clone has the copies already. Snakemake makes their originals only if it is asked for them.
    input: originals, "results/published/provenance.md"


for each in workflow.rules:
    complete(each, ENVIRONMENT)


onstart:
    keys.write_settings()


onsuccess:
    show_results()
