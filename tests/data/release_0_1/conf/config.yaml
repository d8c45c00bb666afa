defaults:
  - _self_
  - scenario: paper
  - pilots: random
  - association: all
  - pilot_power: full
  - data_power: full
  - receiver: mr
  - method: ccf_wsrm_ppc  # a preset of the four step groups above
  - study: null

method:
  label: null  # the name in tables and figures
  rounds: 1
  repeat: [association, data_power]  # the steps that run again in each round after the first

drops: 300
seed: 0

# These apply to a whole command, and never change a number.
name: null  # the study's folder, multirun/<name>/; null: the date and time
n_jobs: -1  # worker processes; -1: one per core
cases: []  # in a study: lines of overrides, each crossed with the sweep
report:
  baseline: null  # the label or preset that differences are taken from; null: F-PPC, or the first
tracking:
  enabled: true
  uri: null  # null: MLFLOW_TRACKING_URI, or else mlflow.db in the working folder
  experiment: cfpipe
dask:
  address: null  # a Dask scheduler, such as tcp://127.0.0.1:8786

hydra:
  output_subdir: null  # each point stores its own config
