"""The best order at one price."""
