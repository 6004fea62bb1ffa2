"""`psolab.run`: many runs, on threads or a cluster, with their results and their cache."""
