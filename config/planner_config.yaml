# The planner's default `config`: one model, and no workspace until a map arrives or a request brings one.
version: 1
p_safe: 0.99
dt: 0.2
models:
  default: {type: single_integrator, radius: 0.25, max_speed: 1.0, Q: 1.0e-4, R: 0.0025}
