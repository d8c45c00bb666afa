# @package _global_
# Whether the paper's conclusions on clustering and pilot power hold in other surroundings.
drops: 60  # the fewest that give the 5th percentile an interval
cases:
  - scenario=paper,umi method=f_ppc,mse_ppc,wsrm_ppc,ccf_wsrm_ppc
  - scenario=paper,umi method=f_ppc association=strongest
  - ap_layout=grid user_layout=hotspots method=f_ppc,mse_ppc,wsrm_ppc,ccf_wsrm_ppc
  - ap_layout=grid user_layout=hotspots method=f_ppc association=strongest
hydra:
  mode: MULTIRUN
