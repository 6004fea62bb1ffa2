"""Pickles of release f989b3d look for `Results` in this module."""

from .experiments.results import Results as Results
