# @package _global_
defaults:
  - override /association: hierarchical
  - override /pilot_power: wsrm

method:
  label: CCF-WSRM-PPC
