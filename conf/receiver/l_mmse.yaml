name: l_mmse
realizations: 200
