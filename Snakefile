"""hydot: hyperspectral diffuse optical tomography. docs/workflow.md lists the targets."""


include: "workflow/rules/common.smk"
include: "workflow/rules/model.smk"
include: "workflow/rules/fields.smk"
include: "workflow/rules/compression.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/presentation.smk"
include: "workflow/rules/own.smk"
include: "workflow/rules/targets.smk"


rule study:
    """The whole study: small, unless the config says otherwise."""
    default_target: True
    input:
        target("study"),


rule paper:
    """The whole study at the paper's sizes."""
    input:
        target("study", "paper"),


rule bench:
    """Speed against the baselines, and cost against size."""
    input:
        target("study", "bench"),


rule publish:
    """Refresh results/published/ from `paper` and `bench`."""
    input:
        target("study", "published"),
