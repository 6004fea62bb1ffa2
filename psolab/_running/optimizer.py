"""Pickles of release f989b3d look for `Optimizer` in this module."""

from .minimizing.optimizer import Optimizer as Optimizer
