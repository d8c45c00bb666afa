format_version: 2
scenario:
  name: paper
  model: three_slope
  M: 4
  K: 3
  L: 1
  tau_p: 2
  tau_c: 200
  max_power_mw: 100.0
  bandwidth_mhz: 20.0
  noise_figure_db: 9.0
  ap_max_power_mw: 200.0
  rician_k_db: 5.0
  area_side_m: 500.0
  wrap_around: true
  ap_height_m: 15.0
  user_height_m: 1.65
  shadowing: independent
  shadowing_db: 8.0
  decorrelation_m: 100.0
  fading: iid
  azimuth_spread_deg: 15.0
  elevation_spread_deg: 15.0
  carrier_mhz: 1900.0
  d0_m: 10.0
  d1_m: 50.0
ap_layout:
  name: grid
user_layout:
  name: uniform
path_loss:
  name: scenario
method:
  name: wsrm_ppc
  label: WSRM-PPC
  rounds: 1
  repeat:
  - association
  - data_power
pilots:
  name: random
association:
  name: all
  max_users_per_ap: null
pilot_power:
  name: wsrm
  objective: sum_se
  weights: null
  lse_lambda: 10.0
  min_power: 0.01
  solver: cg
  tolerance: 1.0e-05
  max_iterations: 5000
data_power:
  name: full
ap_power:
  name: fractional
link: downlink
receiver:
  name: mr
drops: 2
seed: 0
