"""Reasons why a problem has no plan that can be found at once, so that nobody waits for the time limit.

Each check gives the problem the benefit of the doubt: what it cannot rule out is left to the planner.
"""
