"""The paper's bounds, on the raw matrix held whole as their reference."""

import numpy as np

from hydot.born.operator import in_probe_order
from hydot.born.rows import born_block
from hydot.born.tree import source_tree
from hydot.inverse.levelset import ball, indicator
from hydot.inverse.start import split
from hydot.io import stored
from hydot.lowrank.recursive import Compressor
from hydot.study.bounds import optimiser_bounds, tree_bound
from hydot.study.synthetic import draw_noise, noise_level
from stages.job import Job
from stages.loading import load_model
from stages.tumours import stream, tumour_contrast, tumour_shape


def measure(job: Job) -> None:
    """The optimiser's bounds are taken at a first guess for Experiment 1, under white noise."""
    settings, model = job.settings, load_model(job)
    probe, points, seed = model.problem.probe, model.system.points, settings["seed"]
    ones = np.ones((len(probe.pairs), len(model.optics.wavelengths)))
    H = born_block(
        stored.read_fields(job.inputs["fields"]), probe.pairs, model.system.volumes, ones
    )
    tree = source_tree(probe)
    blocks = np.split(H, len(tree.sources))

    truth = indicator(tumour_shape(settings, seed), points).dense(len(points))
    absorption = (
        ones * (model.optics.extinction @ tumour_contrast(settings, model, truth))
    ).ravel()
    data = absorption * (H @ truth)
    sigma = noise_level(data, data, "white", settings["snr_db"])
    data = (data + draw_noise(sigma, stream(seed, "noise", "bounds"))) / sigma
    guess = split(ball(np.array(settings["centre"]), 1.0), 3, stream(seed, "start"))
    chi = indicator(guess, points, jacobian=True)

    records = []
    for tolerance in settings["tolerances"]:
        compressor = Compressor("randomized-svd", tolerance, tree.depth)
        root = compressor.of_blocks(tree, blocks, seed)
        compressed = in_probe_order(root.U, probe, tree.sources) @ root.V
        found = {
            "tree": tree_bound(blocks, compressed, compressor.step_tolerance, tree.depth),
            **optimiser_bounds(H, compressed, tolerance, absorption / sigma, data, chi),
        }
        for quantity, (measured, bound) in found.items():
            records.append(
                {"quantity": quantity, "tolerance": tolerance, "measured": measured, "bound": bound}
            )
    job.write_records(records)
