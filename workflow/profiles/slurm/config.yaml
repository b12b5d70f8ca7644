# `./run --profile slurm`. Add an account or partition with --default-resources.
executor: slurm
jobs: 200
scheduler: greedy
rerun-incomplete: true
latency-wait: 60
retries: 1  # a second attempt gets twice the memory and time
slurm-init-seconds-before-status-checks: 5
# Timed jobs ask for this many cores. Their times count only on a node of their own.
set-threads:
  timed: 2
# Jobs of a few seconds go in batches.
groups:
  optics: small
  background: small
  table: tables
  figure: figures
  leaf: leaves
group-components:
  small: 4
  tables: 4
  figures: 4
  leaves: 4
