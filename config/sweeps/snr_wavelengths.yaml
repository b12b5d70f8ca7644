# ./run sweeps --configfile config/sweeps/snr_wavelengths.yaml
sweeps:
  snr_wavelengths:
    experiment: 2
    grid:  # every combination; the last key runs across the plot
      experiments.2.snr_db: [20, 30, 40]
      wavelengths.count: [4, 8, 25, 100]
