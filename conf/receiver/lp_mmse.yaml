name: lp_mmse
realizations: 200
