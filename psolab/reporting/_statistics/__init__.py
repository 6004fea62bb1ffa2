"""Tests of whether one algorithm is better than another."""
