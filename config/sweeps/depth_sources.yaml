# ./run sweeps --configfile config/sweeps/depth_sources.yaml
sweeps:
  depth_sources:
    experiment: 2
    grid:
      optodes.sources: [1, 4, 9]
      tumour.depth: [1.5, 2.0, 2.5, 3.5]  # cm below the sources
