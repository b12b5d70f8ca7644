"""The functions that the rules are written with."""

import json
import math
import os
import sys
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(workflow.basedir)
sys.path[:0] = [str(ROOT / "workflow"), str(ROOT)]

from hydot.born.tree import merge_tree
from hydot.errors import HydotError, InputError
from hydot.bench import designs as bench_designs
from hydot.paper import designs
from hydot.patient import designs as patient_designs
from hydot.scene.user_case import UserCase
from lookup import costs, keys
from lookup.code import code_digest, give_jobs_this_code
from lookup.defaults import complete
from lookup.studies import base_case, cases, configure

ENVIRONMENT = str(ROOT / "environment.yml")
ENDINGS = {"tables": (".csv", ".md", ".tex"), "figures": (".png", ".pdf")}
PARTS = []  # of a whole study; see `part`
REQUESTED = {}  # the files of the targets that were asked for, in order


wildcard_constraints:
    study="(?!published/)[^/]+",
    key="[0-9a-f]{12}",
    name="[^/]+",
    first="[0-9]+",
    last="[0-9]+",


def refusing(function):
    """If `function` refuses its input, stop with the message alone."""

    @wraps(function)
    def guarded(wildcards):
        try:
            return function(wildcards)
        except HydotError as error:
            sys.exit(f"hydot: error: {error}")

    return guarded


STUDY = refusing(configure)(config)
give_jobs_this_code(ROOT)


def of_case(function):
    """A function of a job's case, or of its study's if it has no key, as one of its wildcards."""
    return refusing(
        lambda w: function(keys.lookup(w)[0] if w.get("key") else base_case(w.study))
    )


def settings_of(stage, *names):
    """Declare the dotted keys that a stage depends on, its inputs' included.

    They reach the script as key-sorted JSON, the one form in which Snakemake notices every change.
    """
    keys.SETTINGS[stage] = names
    return of_case(lambda case: json.dumps(keys.settings(case, stage), sort_keys=True))


def as_json(function):
    """Settings that a function takes from the case."""
    return of_case(lambda case: json.dumps(function(case), sort_keys=True))


def code_of(*sources, solver=False):
    """A hash of scripts or modules, and their imports; with `solver`, the configured one's too."""
    if solver:
        return of_case(lambda case: code_digest(*sources, solver=case.settings.solver.method))
    return code_digest(*sources)


def upstream(stage):
    """The file of an earlier stage for the same case. `stage` may be a function of the case."""
    name = of_case(stage) if callable(stage) else lambda w: stage
    return refusing(lambda w: keys.upstream(w, name(w)))


@refusing
def named_files(wildcards):
    """The user's files that the rule's settings name."""
    return outside_results(keys.user_files(*keys.lookup(wildcards)))


@refusing
def meshed_anatomy(wildcards):
    """The mesh that is made of a label image or of a surface."""
    case = keys.lookup(wildcards)[0]
    return [keys.path(case, "anatomy")] if case.settings.mesh.is_to_be_meshed else []


# `computed` are arrays that an earlier job has made, and that `hydot.memo` hands to this one.
USER_FILES = {"files": named_files, "computed": meshed_anatomy}


def outside_results(paths):
    """A user's file under results/ is no input, or a rule would make it anew from this config.

    Its content counts through the key.
    """
    return [path for path in paths if Path(path).parts[0] != "results"]


def only_base(base):
    return [base]


def selected(design, wildcards):
    """The cases of a design whose labels agree with the job's wildcards."""
    labels = {name: value for name, value in wildcards.items() if name != "study"}
    return [case for case in cases(design, wildcards.study) if labels.items() <= case.labels.items()]


def for_cases(stage, design=only_base):
    """A stage's file for each case of a design. `stage` may be a function of the case."""
    name = stage if callable(stage) else lambda case: stage
    return refusing(lambda w: [keys.path(case, name(case)) for case in selected(design, w)])


def labels_of(design, **columns):
    """Columns that tell apart the files of `for_cases`, each a function of the case."""
    return refusing(
        lambda w: json.dumps({"labels": {name: list(map(f, selected(design, w))) for name, f in columns.items()}})
    )


class Records(NamedTuple):
    """A table in tables.smk."""

    stage: Any  # and `design`, as for `for_cases`
    design: Any
    caption: Any
    labels: dict = {}  # more columns, as for `labels_of`
    summary: str = ""  # the function in hydot/paper/summaries.py that condenses the records


def batch_files(wildcards, stage, sources):
    """For each of some sources, the file of the batch that it is in."""
    batches = costs.batches(keys.lookup(wildcards)[0], stage)
    names = {source: f"{batch[0]}-{batch[-1]}" for batch in batches for source in batch}
    return [keys.upstream(wildcards, stage, names[source]) for source in sources]


@refusing
def all_fields(wildcards):
    sources = range(len(keys.lookup(wildcards)[0].probe.sources))
    return sorted(set(batch_files(wildcards, "fields", sources)))


@refusing
def fields_of_leaves(wildcards):
    """The files that hold the fields of a batch's sources, and of their detectors."""
    probe = keys.lookup(wildcards)[0].probe
    sources = probe.sources[int(wildcards.first) : int(wildcards.last) + 1]
    owners = {*probe.owners()[probe.pairs[[x in sources for x in probe.pairs[:, 0]]]].flat}
    return sorted(set(batch_files(wildcards, "fields", owners)))


def tree_nodes(wildcards):
    """The nodes of the source tree. The root is the last."""
    case = keys.lookup(wildcards)[0]
    return list(merge_tree(case.probe, case.settings.compression.method).walk())


def node_file(wildcards, node):
    if not node.children:
        return batch_files(wildcards, "leaf", node.sources)[0]
    number = [other.sources for other in tree_nodes(wildcards)].index(node.sources)
    return keys.upstream(wildcards, "merge", number)


@refusing
def children(wildcards):
    return [node_file(wildcards, child) for child in tree_nodes(wildcards)[int(wildcards.node)].children]


def merge_cost(wildcards):
    sources = tree_nodes(wildcards)[int(wildcards.node)].sources
    return costs.merge(keys.lookup(wildcards)[0], len(sources))


def needs(cost):
    """Memory, and three times the estimated run time, as a scheduler kills what overruns."""
    cost = cost if cost is merge_cost else of_case(cost)
    return {
        "mem_mb": lambda wildcards, attempt: attempt * math.ceil(cost(wildcards).mem_mb),
        "runtime": lambda wildcards, attempt: attempt * math.ceil(cost(wildcards).seconds / 20),
    }


def table(name):
    return multiext(f"results/{{study}}/tables/{name}", *ENDINGS["tables"])


def figure(name):
    return multiext(f"results/{{study}}/figures/{name}", *ENDINGS["figures"])


def plotted(name):
    return f"tables/{name}", f"figures/{name}"


def names_in(base, names):
    """Names within a study's folder, from those or from functions of its case that give them."""
    return [x for name in names for x in (name(base) if callable(name) else [name])]


def files_of(base, names):
    folder = f"results/{base.settings.name}"
    return [f"{folder}/{x}{end}" for x in names_in(base, names) for end in ENDINGS.get(Path(x).parts[0], [""])]


def target(*names, study=STUDY, phantom=True, lacks="the settings call for none of it"):
    """The input of a target: the `files_of` these names."""

    def files(wildcards):
        base = base_case(study)
        if phantom and isinstance(base, UserCase):
            raise InputError("that target needs the built-in phantom; drop the config's own files")
        if not (found := files_of(base, names)):
            raise InputError(lacks)
        REQUESTED.update(dict.fromkeys(found))
        return found

    return refusing(files)


def part(*names, **options):
    """A target that also belongs to the whole study, and to its report."""
    PARTS.extend(names)
    return target(*names, **options)


def or_sheet(table_name, *names):
    """One case's files; or with a sheet of patients, its table and the proof that none failed."""
    sheet = [f"tables/{table_name}", f"work/complete/{table_name}.txt"]
    return lambda base: sheet + [x for x in names if x == "report.html"] if base.settings.patients else names


def whole_study(base):
    if isinstance(base, UserCase):
        if base.settings.patients:
            return or_sheet("patients")(base)
        return RECONSTRUCTION if base.settings.measurements else readings_names(base)
    return names_in(base, BENCHMARKS if base.settings.name == "bench" else PARTS)


def whole(study):
    return target(whole_study, study=study, phantom=False)


def tables_for_verdict(base):
    names = [name for name in whole_study(base) if name != "tables/verdict"]
    return [path for path in files_of(base, names) if path.endswith(".csv")]


def published(wildcards=None):
    """Each published file, and where it comes from."""
    paths = [x for name in ("paper", "bench") for x in files_of(base_case(name), [whole_study])]
    paths += [*files_of(base_case("cohort_wavelengths"), COHORT[:3]), "results/paper/report.html"]
    paths += files_of(base_case("cohort_calibration"), COHORT[3:])
    return {str(Path("results/published", *Path(path).parts[2:])): path for path in paths}


@refusing
def originals(wildcards):
    """The files that `publish` copies."""
    return list(published().values())


def fit_stage(case):
    return f"fit_{case.labels['fit']}"


def data_stage(case):
    kinds = {"3": "diffusion", "mismatch": "mismatch"}
    return f"simulate_{kinds.get(case.labels['experiment'], 'born')}"


@refusing
def sweep_fits(wildcards):
    """A sweep's fits, once each of its axes is seen to change them."""
    paths = for_cases(fit_stage, designs.sweeps)(wildcards)
    sweep = base_case(wildcards.study).settings.sweeps[wildcards.sweep]
    if idle := designs.idle_axis(sweep, paths):
        raise InputError(f"sweeps.{wildcards.sweep}: {idle} makes no difference to Experiment {sweep.experiment}")
    return paths


def as_given(base, stage):
    """The study's case as a user's own, for one of its stages."""
    for_fit = bool(base.settings.measurements) if stage == "check" else stage != "readings"
    return UserCase(base.settings, for_fit=for_fit)


def checked(stage):
    """A user's result. Their files are read here first, so that a refusal comes before any job."""

    def result(base):
        case = as_given(base, stage)
        if not Path(path := keys.path(case, stage)).exists():
            case.size()
        return path

    return of_case(result)


def result_for_figure(wildcards):
    """The picture of the mesh shows it as the fit has it, if there is one."""
    simulated = wildcards.name.startswith("readings")
    simulated |= wildcards.name == "mesh" and not base_case(wildcards.study).settings.measurements
    return checked("readings" if simulated else "lesion")(wildcards)


def shape_fit(base):
    """The lesion that `reconstruct` has found for the same settings, or is to find in this run."""
    path = keys.path(as_given(base, "lesion"), "lesion")
    asked = f"results/{base.settings.name}/lesion.nc" in REQUESTED
    return [path] * (asked or Path(path).exists())


def readings_names(base):
    """Beside a reconstruction, the mesh's picture takes another name."""
    mesh = "readings_mesh" if base.settings.measurements else "mesh"
    names = ["readings.csv", "readings.snirf"]
    if base.settings.time:
        names += ["readings_time.csv", "readings_moments.csv"]
    if base.settings.fluence:
        names += ["fluence.nc", "fluence.vtu"]
    return [*names, "figures/readings", f"figures/{mesh}"]


def show_results():
    from lookup.outcome import outcome

    for line in outcome(list(REQUESTED)):
        print(f"hydot: {line}", file=sys.stderr)


def whole_commands(design):
    """The design's cases, if the benchmarks of whole commands are wanted."""
    return lambda base: design(base) if base.settings.bench.peers and base.settings.bench.commands else []


def roofline_case(base):
    """With the rank of the two blocks that the largest case's root merges."""
    (large,) = bench_designs.largest(base)
    return [base.changed(rank=int(costs.rank(large, len(large.probe.sources)) / 2))]


def experiment_names(base):
    figures = {case.labels.get("figure"): None for case in cases(designs.experiments, base.settings.name)}
    tables = {name.removesuffix("_nonlinear"): None for name in figures if name}
    check = ["tables/solver_check"] * (base.settings.solver.method != "reduced-basis")
    return [f"figures/{x}" for x in figures if x] + [f"tables/{x}" for x in tables] + check


def nonlinear_names(base):
    names = ("detection", "coverage", "nonlinear_time")
    return [f"tables/{name}" for name in names if cases(getattr(designs, name), base.settings.name)]
