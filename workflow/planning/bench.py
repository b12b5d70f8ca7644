"""The benchmarks. Each is one job that holds both sides of its ratio, and runs alone."""

from hydot.settings.model import Settings
from hydot.solvers import SOLVERS
from planning.chain import Chain
from planning.plan import ALL_CORES, Cost, Plan

CODE = [SOLVERS["reduced-basis"]]
WORKFLOW = [f"stages.{name}" for name in ("geometry", "optodes", "fields", "compression")] + CODE
OPERATOR_KEYS = {
    "mesh",
    "optodes",
    "wavelengths",
    "background",
    "chromophores",
    "scattering",
    "solver",
    "compression",
}


def plan_bench(settings: Settings) -> Plan:
    plan, sizes = Plan(settings.name), settings.bench
    usual = Chain(plan, settings)
    largest = {
        "optodes.sources": sizes.largest_sources,
        "wavelengths.count": sizes.largest_wavelengths,
    }
    large, many = usual.but(largest), usual.with_wavelengths(200)
    dense_mb = large.size.pairs * large.size.wavelengths * large.size.vector_mb
    cost, compression = Cost(ALL_CORES, 4000, 600), {"tolerance": settings.compression.tolerance}

    fields: dict[str, object] = {
        "gmres": settings.solver.gmres.model_dump(),
        "k": settings.forward_table.k,
    }
    fields |= {"peers": sizes.peers, "index": settings.refractive_index}
    inputs = {**usual.with_wavelengths(sizes.wavelengths).model, "mesh": usual.mesh}
    few = usual.with_wavelengths(25).model["optics"]
    runs = [
        plan.work("timed", "bench_fields:run", "fields", fields, inputs, cost, CODE),
        plan.work(
            "timed",
            "bench_compression:compress",
            "compression",
            {**compression, "seed": settings.seed},
            large.solved,
            Cost(ALL_CORES, 4000 + 1.5 * dense_mb, 600),
        ),
        plan.work(
            "timed",
            "bench_compression:wavelengths",
            "wavelengths",
            compression,
            {**many.model, "few": few},
            cost,
            CODE,
        ),
    ]
    caption = "Wall time on all cores, and our relative error. The ratio is theirs over ours."
    speed = plan.table("study", "speed", "bench_tables:speed", caption, {"records": runs})

    rank = {"rank": int(large.size.rank(sizes.largest_sources) / 2)}
    run = plan.work("timed", "bench_compression:roofline", "roofline", rank, usual.model, cost)
    caption = (
        "The kernels against this machine's memory bandwidth and float64 matrix-multiply rate."
    )
    plan.table("study", "roofline", "tables:records", caption, {"records": [run]})

    cases = {
        "usual": usual,
        "more vertices": usual.but({"mesh.vertices": sizes.more_vertices}),
        "more sources": usual.but({"optodes.sources": sizes.more_sources}),
        "the paper's largest": large,
    }
    runs = []
    for name, case in cases.items():
        config = case.settings.model_dump(mode="json", include=OPERATOR_KEYS) | {"name": "case"}
        size = {key: getattr(case.size, key) for key in ("vertices", "sources", "wavelengths")}
        told, cost = {"case": name, "config": config, "size": size}, Cost(ALL_CORES, 8000, 900)
        compiled = {"fields": usual.fields}  # unread, but once they exist the kernels are compiled
        runs.append(plan.work("timed", "bench_scale:run", name, told, compiled, cost, WORKFLOW))
    caption = "The workflow from nothing to the compressed operator, stage by stage."
    scale = plan.table("study", "scale", "tables:records", caption, {"records": runs})

    both = {"scale": scale, "speed": speed}
    caption = "Extrapolated, not measured: a million vertices, 100 sources and 200 wavelengths."
    plan.table("study", "extreme", "bench_tables:extreme", caption, both)
    caption = "Speed against the baselines, and each stage's cost as the problem grows."
    plan.figure("study", "speed", "bench_tables:draw", caption, both)
    return plan
