"""Typed calls into the core: checks, threads, and the reasons for failures."""
