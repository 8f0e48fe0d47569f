# Each job becomes a Slurm job, with the threads, memory and run time that its rule declares.
# Needs the `slurm` extra. To adapt it to a site, see docs/guide/clusters.md.
executor: slurm
jobs: 100
# Seconds that a shared file system may take to show a finished job's files.
latency-wait: 60
slurm-jobname-prefix: downturn
# Most jobs take seconds, and the plugin's default would wait 40 between stages.
slurm-init-seconds-before-status-checks: 10
