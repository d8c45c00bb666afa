# @package _global_
# The receivers of Figs. 5.4b and 5.6b in Demir, Björnson and Sanguinetti 2021. Not part of dvc repro.
cases:
  - scenario=book method=dcc receiver=mmse,p_mmse,l_mmse,lp_mmse,mr_lsfd
  - scenario=book method=dcc association=all receiver=mmse,l_mmse
hydra:
  mode: MULTIRUN
