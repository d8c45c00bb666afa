name: graph_colouring
