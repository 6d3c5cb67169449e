"""The planners. They propose; `solve.plan` returns only what the certifier accepts."""
