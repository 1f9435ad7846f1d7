"""The loops of estimation."""
