"""What every model object shares: conversion, validation, immutability and printing."""

from .part import restore

__all__ = ["restore"]  # stored pickles name it here
