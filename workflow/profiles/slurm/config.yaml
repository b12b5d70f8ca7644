# `./run --profile slurm`. Add an account or partition with --default-resources.
executor: slurm
jobs: 200
cores: 4  # the most for one submission; a wider group of jobs takes turns within it
scheduler: greedy
rerun-incomplete: true
latency-wait: 60
retries: 1  # a second attempt gets twice the memory and time
slurm-init-seconds-before-status-checks: 5
# These take all cores when run locally. A time counts only on a node of the job's own.
set-threads:
  timed: 2
  own: 4
# How many small jobs of a stage go in one submission
group-components:
  mesh: 4
  assembly: 4
  optics: 4
  optodes: 4
  fields: 4
  leaf: 4
  operator: 4
  simulate: 4
  fit: 4
  measure: 4
  tables: 4
  figures: 4
