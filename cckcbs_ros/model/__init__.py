"""Robots, workspaces, problems and plans as plain typed data, each validated when it is made."""
