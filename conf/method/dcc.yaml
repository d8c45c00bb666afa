# @package _global_
defaults:
  - override /pilots: dcc
  - override /association: dcc

method:
  label: DCC
