# `./run cohort`, where the config has no mesh and no optodes of its own: a compressed breast as a
# slab, between 16 sources and 36 detectors.
name: cohort
mesh: {shape: slab, size: [9, 9, 4], element_size: 0.36}
optodes: {sources: 16, width: 4.8, detectors_a_side: 3, spacing: 1.2}
wavelengths: {start: 660, stop: 990, count: 12}
