"""The `cckcbs` command: planning, verifying, simulating, plotting and benchmarks."""
