"""Collision and goal probabilities, the allocation of risk, and the certifier."""
