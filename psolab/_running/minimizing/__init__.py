"""`psolab.minimize` and `psolab.Optimizer`: one search for a user's minimum."""
