"""Distributions: what a family declares, and what is derived from that."""
