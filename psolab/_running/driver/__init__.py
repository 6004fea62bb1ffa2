"""Driving one run of the compiled engine from Python."""
