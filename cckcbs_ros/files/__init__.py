"""Scenario, plan and map files."""
