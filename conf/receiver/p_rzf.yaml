name: p_rzf
realizations: 200
