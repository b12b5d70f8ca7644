"""A sheet of patients. What they share is made once, and then each is a job."""

from lookup import patients

# Each kind of job, and what it writes in a patient's folder
WRITTEN = {"lesion": [*RECONSTRUCTION, "report.html"], "image": IMAGE, "check": ["check.txt", "figures/check"]}


rule share_probe:
    """What all patients share: the phantom's readings and the first solve."""
    input: **USER_FILES
    output: "results/{study}/work/shared/{key}.nc"
    params: settings=settings_of("shared", *SCENE, "calibration", "priors")
    threads: workflow.cores
    resources: **needs(costs.user_case)
    script: "../scripts/share_probe.py"


rule fit_patient:
    """All of one patient's results. If a file is refused, the summary says why."""
    input:
        files=refusing(lambda w: outside_results(patients.files(w.study, w.id))),
        computed=refusing(lambda w: patients.shared(w.study) if w.work != "check" else []),
    output: "results/{study}/patients/{id}/{work}_summary.csv"
    wildcard_constraints:
        id="[^/]+",
        work="|".join(WRITTEN),
    params:
        settings=refusing(lambda w: patients.settings(w.study, w.id)),
        written=lambda w: WRITTEN[w.work],
    threads: lambda w: max(workflow.cores // len(patients.rows(w.study)), 1)
    resources: **needs(lambda base: costs.user_case(patients.typical(base.settings.name) or base))
    script: "../scripts/fit_patient.py"


rule table_patients:
    """Each patient's finding, or why there is none; and the page that leads to each patient's."""
    input: summaries=refusing(lambda w: patients.summaries(w.study, "lesion"))
    output:
        table=table("patients"),
        page="results/{study}/report.html",
    params:
        settings=as_json(lambda base: base.settings.model_dump(mode="json", by_alias=True)),
        caption="Each patient's finding. Volumes are in cm³, positions in cm, and HbT in µM.",
    script: "../scripts/table_patients.py"


ruleorder: table_patients > page


rule table_patients_other:
    """Each patient's outcome of `image` or `check`."""
    input: summaries=refusing(lambda w: patients.summaries(w.study, w.work))
    output: table=table("patients_{work}")
    wildcard_constraints: work="image|check"
    params: caption="Each patient's number of warnings, or why there is no result."
    script: "../scripts/table_patients.py"


rule require_patients:
    """Fail if a patient did, once all the others are done."""
    input: table="results/{study}/tables/{name}.csv"
    output: "results/{study}/work/complete/{name}.txt"
    script: "../scripts/require_patients.py"
