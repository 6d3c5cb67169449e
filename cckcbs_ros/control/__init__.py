"""Running a plan: the filter and feedback, the wheels, and simulated robots.

States have any number of leading axes, so one robot in a node and thousands in a Monte Carlo run share
the same code.
"""
