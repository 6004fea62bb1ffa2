"""Running algorithms: one run, an experiment of many, or a search for a user's minimum.

Handed-out checks know psolab's own code by this package's name, so all three stay under it.
"""
