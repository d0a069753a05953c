"""Measured channels and captured traffic, in place of the simulator's models."""
