# The paper's sizes: `./run paper`, or one part by `./run TARGET --configfile config/paper.yaml`.
name: paper
mesh: {vertices: 52425}
solver: {method: recycled-gmres}  # for the experiments, and checked against the reduced basis
compression: {method: randomized-svd}
experiments: {seeds: 40}  # a median of 10 scatters by a third of itself

forward_table:
  vertices: [16271, 52425, 87431]
  wavelengths: 100

compression_study:
  vertices: 52425
  sources: [4, 9, 16, 25]
  wavelengths: [11, 21, 41, 81]
  held_sources: 9
  held_wavelengths: 41
  timing_vertices: 16271

accuracy_study:
  vertices: 16271

wavelength_study:
  vertices: 16271
  counts: [4, 8, 12, 25, 50, 100, 200]

nonlinear_study:
  vertices: 16271  # for the repeated fits; the timed ones are on the full mesh
  experiments: [3, mismatch]
  seeds: 10
  draws: 100
  timed_wavelengths: [25, 200]
