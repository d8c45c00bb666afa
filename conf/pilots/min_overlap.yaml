name: min_overlap
