"""The compression studies, on the raw Born matrix as in the paper."""

import threading
import time

import numpy as np

from hydot.born.leaf import compress_leaf
from hydot.born.operator import BornOperator, in_probe_order, row_errors
from hydot.born.rows import born_block
from hydot.born.tree import source_tree
from hydot.io import stored
from hydot.lowrank.factors import LowRank
from hydot.lowrank.randomized import randomized_svd
from hydot.lowrank.recursive import Compressor, compress_tree
from hydot.study.cost_model import direct_flops, recursive_flops
from stages.job import Job
from stages.loading import load_model


def ranks(job: Job) -> None:
    """The ranks at each level of the tree, and the error of the result."""
    settings, model = job.settings, load_model(job)
    probe, volumes, tree = (
        model.problem.probe,
        model.system.volumes,
        source_tree(model.problem.probe),
    )
    compressor = Compressor(settings["method"], settings["tolerance"], tree.depth)
    ones = np.ones((len(probe.pairs), len(model.optics.wavelengths)))
    found: dict[tuple[int, ...], int] = {}

    reading = threading.Lock()

    def leaf(source: int, rng: np.random.Generator) -> LowRank:
        job.progress(len(found), 2 * len(tree.sources) - 1)
        own = probe.pairs_of(source)
        with reading:  # the netCDF library is not safe in threads
            fields = stored.read_fields(job.inputs["fields"], probe.pairs[own].ravel())
        return compress_leaf(fields, probe.pairs[own], volumes, ones[own], compressor, rng)

    root = compressor.finish(
        compress_tree(tree, leaf, compressor, settings["seed"], found, job.threads)
    )
    operator = BornOperator(in_probe_order(root.U, probe, tree.sources), root.V, ones)
    errors, norms = [], []
    for source in range(len(tree.sources)):
        own = probe.pairs_of(source)
        fields = stored.read_fields(job.inputs["fields"], probe.pairs[own].ravel())
        error, norm = row_errors(operator.of_pairs(own), fields, probe.pairs[own], volumes)
        errors.append(error.ravel())
        norms.append(norm.ravel())

    case = {
        "method": settings["method"],
        "sources": len(tree.sources),
        "wavelengths": ones.shape[1],
    }
    case["tolerance"] = settings["tolerance"]
    measured = np.linalg.norm(np.concatenate(errors)) / np.linalg.norm(np.concatenate(norms))
    records = []
    for level in range(tree.depth + 1):
        nodes = [node for node in tree.walk() if node.level == level]
        rank = np.array([found[node.sources] for node in nodes])
        rows = np.array([sum(ones[probe.pairs_of(s)].size for s in node.sources) for node in nodes])
        below = np.array([sum(found[child.sources] for child in node.children) for node in nodes])
        records.append(
            {
                **case,
                "level": level,
                "rank": rank.max(),
                "compression": np.mean(rank / np.minimum(rows, len(volumes))),
                "delta": (rank[below > 0] / below[below > 0]).max() if below.any() else np.nan,
                "final_rank": root.rank,
                "error": measured,
            }
        )
    job.write_records(records)


def timing(job: Job) -> None:
    """Both methods start from the matrix in memory, as in the paper."""
    settings, model = job.settings, load_model(job)
    probe, tree = model.problem.probe, source_tree(model.problem.probe)
    ones = np.ones((len(probe.pairs), len(model.optics.wavelengths)))
    H = born_block(
        stored.read_fields(job.inputs["fields"]), probe.pairs, model.system.volumes, ones
    )
    blocks = np.split(
        H, np.cumsum([ones[probe.pairs_of(s)].size for s in range(len(tree.sources))])
    )
    found: dict[tuple[int, ...], int] = {}

    start = time.perf_counter()
    compressor = Compressor("randomized-svd", settings["tolerance"], tree.depth)
    root = compressor.of_blocks(tree, blocks, settings["seed"], found, job.threads)
    recursive_rank, middle = compressor.finish(root).rank, time.perf_counter()
    allowed = settings["tolerance"] * float(np.linalg.norm(H))
    direct_rank = randomized_svd(H, allowed, np.random.default_rng(settings["seed"])).rank
    record = {
        "sources": len(tree.sources),
        "recursive_s": middle - start,
        "direct_s": time.perf_counter() - middle,
        "recursive_rank": recursive_rank,
        "direct_rank": direct_rank,
        "recursive_model_gflop": recursive_flops(tree, found, *blocks[0].shape) / 1e9,
        "direct_model_gflop": direct_flops(len(H), H.shape[1], direct_rank) / 1e9,
    }
    job.write_records([record])
