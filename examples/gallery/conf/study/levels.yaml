# @package _global_
# Three levels of cooperation among 100 APs, against small cells and against four base stations.
name: levels
drops: 50
scenario: {noise_figure_db: 5, elevation_spread_deg: 0}
cases:
  - method.label='Level 4' receiver=mmse
  - method.label='Level 3' receiver=l_mmse
  - method.label='Level 2' receiver=l_mmse receiver.lsfd=false
  - method.label='Small cells' receiver=mmse association=strongest association.count=1
  - method.label=Cellular receiver=mmse association=strongest association.count=1 scenario.M=4 scenario.L=100
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scenario: book
      ap_layout: grid
      method: f_ppc
      pilots: dcc
