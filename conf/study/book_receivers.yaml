# @package _global_
# The receivers of Figs. 5.4b and 5.6b in Demir, Björnson and Sanguinetti 2021. Not part of dvc repro.
# The last line is the same network in the downlink.
cases:
  - scenario=book method=dcc receiver=mmse,p_mmse,p_rzf,c_mr,l_mmse,lp_mmse,mr_lsfd
  - scenario=book method=dcc association=all receiver=mmse,l_mmse
  - scenario=book method=dcc link=downlink receiver=mmse,p_mmse,p_rzf,l_mmse,lp_mmse,mr
hydra:
  mode: MULTIRUN
