# One robot of each model; each goes to the start of the one opposite.
version: 1
p_safe: 0.9999
dt: 0.2
workspace:
  bounds: {min: [-4, -4], max: [4, 4]}
models:
  omni: {type: single_integrator, radius: 0.2, max_speed: 1.0, Q: 1.0e-4, R: 0.0025}
  cart: {type: unicycle, radius: 0.2, max_speed: 1.0, max_accel: 1.0, max_turn_rate: 1.5, Q: [1.0e-5, 1.0e-5, 1.0e-4, 1.0e-4], R: 0.0025}
  base: {type: diff_drive, radius: 0.15, max_speed: 0.8, max_turn_rate: 5.0, Q: 1.0e-4, R: 0.0025}
  sled:
    type: linear
    radius: 0.2
    A: [[1, 0, 0.2, 0], [0, 1, 0, 0.2], [0, 0, 1, 0], [0, 0, 0, 1]]
    B: [[0, 0], [0, 0], [0.2, 0], [0, 0.2]]
    Q: [0, 0, 1.0e-4, 1.0e-4]
    R: 0.0025
    control_bounds: {min: [-1, -1], max: [1, 1]}
robots:
  - {name: omni, model: omni, start: {mean: [-2.5, 0], covariance: 0.001, heading: 1.0}, goal: {center: [2.5, 0], radius: 0.5}}
  - {name: cart, model: cart, start: {mean: [2.5, 0], covariance: 0.001, heading: 2.0}, goal: {center: [-2.5, 0], radius: 0.5}}
  - {name: base, model: base, start: {mean: [0, -2.5], covariance: 0.001}, goal: {center: [0, 2.5], radius: 0.6}}
  - {name: sled, model: sled, start: {mean: [0, 2.5], covariance: 0.001}, goal: {center: [0, -2.5], radius: 0.5}}
