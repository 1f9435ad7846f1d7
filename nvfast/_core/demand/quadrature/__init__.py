"""Integrals over the noise, where no closed form is known."""
