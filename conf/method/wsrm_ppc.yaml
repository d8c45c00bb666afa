# @package _global_
defaults:
  - override /pilot_power: wsrm

method:
  label: WSRM-PPC
