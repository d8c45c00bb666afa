# @package _global_
# SE against APs per user: the paper's clusters, and each user's strongest APs.
cases:
  - method=ccf_wsrm_ppc association.similarity=snapshot,statistical association.clusters=2,3,5,10,20
  - method=wsrm_ppc association=strongest association.count=1,2,5,10,20,50
hydra:
  mode: MULTIRUN
