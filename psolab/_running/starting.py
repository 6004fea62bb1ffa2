"""Pickles of release f989b3d look for `cooling` in this module."""

from .minimizing.starting import cooling as cooling
