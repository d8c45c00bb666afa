name: dcc
