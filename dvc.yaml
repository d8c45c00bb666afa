# simulate → figures → metrics. docs/replication.md explains the stages.
vars:
  - studies: [pilot_power, antennas, users_and_pilots, fronthaul, readings, baselines, ablation, receivers]

stages:
  simulate:
    foreach: ${studies}
    do:
      cmd: python -m cfpipe study=${item} name=${item}
      # DVC does not follow Hydra's defaults, so the groups are listed. cfpipe/report is left out on purpose.
      deps:
        - conf/study/${item}.yaml
        - cfpipe/scenarios
        - cfpipe/receivers
        - cfpipe/methods
        - cfpipe/own
        - cfpipe/config
        - cfpipe/running
        - cfpipe/store
        - cfpipe/model.py
        - cfpipe/jit.py
        - cfpipe/simulation.py
        - cfpipe/results.py
        - cfpipe/options.py
        - cfpipe/defaults.py
        - conf/config.yaml
        - conf/scenario
        - conf/method
        - conf/pilots
        - conf/association
        - conf/pilot_power
        - conf/data_power
        - conf/receiver
      outs:
        - multirun/${item}

  example_drop:
    cmd: python -m cfpipe.replication.example_drop multirun/example_drop.json scenario.K=15
    deps:
      - cfpipe/scenarios
      - cfpipe/receivers
      - cfpipe/methods
      - cfpipe/own
      - cfpipe/config
      - cfpipe/replication
      - cfpipe/model.py
      - cfpipe/jit.py
      - cfpipe/simulation.py
      - cfpipe/options.py
      - cfpipe/defaults.py
      - conf/config.yaml
      - conf/scenario
      - conf/method
      - conf/pilots
      - conf/association
      - conf/pilot_power
      - conf/data_power
      - conf/receiver
    outs:
      - multirun/example_drop.json

  figures:
    foreach: ${studies}
    do:
      cmd: python -m cfpipe.replication ${item}
      deps: [cfpipe/replication, cfpipe/report, cfpipe/figures, cfpipe/analysis, "multirun/${item}"]
      outs:
        - results/${item}:
            cache: false

  clusters:
    cmd: python -m cfpipe.replication clusters
    deps: [cfpipe/replication, cfpipe/report, cfpipe/figures, cfpipe/analysis, multirun/example_drop.json]
    outs:
      - results/clusters:
          cache: false

  claims:
    cmd: python -m cfpipe.replication claims
    deps: [cfpipe/replication, cfpipe/report, cfpipe/figures, cfpipe/analysis, multirun/pilot_power, multirun/antennas]
    outs:
      - results/claims:
          cache: false

  metrics:
    cmd: python -m cfpipe.replication headline
    deps: [cfpipe/replication, cfpipe/report, cfpipe/figures, cfpipe/analysis, multirun/baselines]
    outs:
      - results/headline:
          cache: false

metrics:
  - results/headline/metrics

plots:
  - results/headline/cdf.png
  - results/pilot_power/fig2.png
  - results/antennas/fig3a.png
  - results/antennas/fig3b.png
  - results/users_and_pilots/mean_heat_map.png
  - results/fronthaul/p5_vs_aps.png
  - results/readings/objectives.png
  - results/receivers/cdf.png
