name: p_mmse
realizations: 200
