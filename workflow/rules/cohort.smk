"""Simulated patients: what a probe will detect, how well, and how reliable its intervals are."""

CLINIC = (*SCENE, "priors", "seed")
COHORT = ("tables/cohort", "tables/cohort_patients")
COHORT += ("figures/cohort", "figures/calibration", "figures/prior")
COHORT_FIGURES = {
    "cohort": "What the probe detects in simulated patients, against the lesion's volume.",
    "calibration": "Calibration in patients drawn from the prior: whether the stated false-alarm "
    "probabilities and intervals match the observed frequencies.",
}
PATIENTS = ("contrast", "texture", "noise", "coupling", "misplacement")


rule fit_cohort:
    """Simulate and fit the patients of one lesion volume."""
    input: **USER_FILES
    output: "results/{study}/work/fit_cohort/{key}.nc"
    params:
        settings=settings_of(
            "fit_cohort", *CLINIC, *(f"cohort.{name}" for name in PATIENTS),
            "reconstruction", "detection", "volume", "seeds",
        ),
    resources: **needs(costs.user_case)
    script: "../scripts/fit_cohort.py"


rule table_cohort_patients:
    """A row for each patient."""
    input: records=for_cases("fit_cohort", patient_designs.cohort)
    output: table("cohort_patients")
    params:
        settings=labels_of(patient_designs.cohort, case=lambda case: case.labels["case"]),
        caption="Each simulated patient's true values, estimates and 95 % intervals.",
    script: "../scripts/table_records.py"


rule table_cohort:
    """Detection, errors and coverage."""
    input: patients="results/{study}/tables/cohort_patients.csv"
    output: table("cohort")
    params:
        caption="Lesions found and false alarms, median errors, and how often the 95 % "
        "intervals contain the true value. widest_over_error is the interval's half-width "
        "divided by the median error, for the worst quantity.",
    script: "../scripts/table_cohort.py"


rule figure_cohort:
    """The ROC curves, the errors and the coverage; or the calibration."""
    input:
        patients="results/{study}/tables/cohort_patients.csv",
        summary="results/{study}/tables/cohort.csv",
    output: figure("{name}")
    wildcard_constraints: name="|".join(COHORT_FIGURES)
    params:
        caption=lambda wildcards: COHORT_FIGURES[wildcards.name],
        plot=lambda wildcards: f"hydot.plots.cohort:{wildcards.name}",
        code=code_of("figure_plot.py", "hydot.plots.cohort"),
    script: "../scripts/figure_plot.py"


rule draw_prior:
    """Some healthy breasts from the prior, in a slice through the probe."""
    input: **USER_FILES
    output: "results/{study}/work/draw_prior/{key}.nc"
    params: settings=settings_of("draw_prior", *CLINIC)
    script: "../scripts/draw_prior.py"


rule figure_prior:
    """Plot the healthy breasts drawn from the prior."""
    input: draws=for_cases("draw_prior", patient_designs.first_of_cohort)
    output: figure("prior")
    params:
        caption="Healthy breasts drawn from the prior, in a slice through the probe.",
        plot="hydot.plots.cohort:prior",
    script: "../scripts/figure_plot.py"


rule cohort:
    """Simulated patients under the config's own probe, or else under that of config/cohort.yaml."""
    input:
        target(
            *COHORT,
            study=STUDY if isinstance(base_case(STUDY), UserCase) else "cohort",
            phantom=False,
        ),
