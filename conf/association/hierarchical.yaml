name: hierarchical
similarity: snapshot  # or statistical
linkage: average  # or complete, single
clusters: 5
threshold: null  # a cut at this distance 1 - |rho|, in place of clusters
top_clusters: 1
max_users_per_ap: null
