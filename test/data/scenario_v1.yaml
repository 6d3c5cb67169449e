# Format version 1, with every kind of key. It must open in every later release: never edit it.
version: 1
p_safe: 0.95
dt: 0.25
workspace:
  bounds: {min: [0, 0], max: [9, 6]}
  map: hall_v1.map
  cell_size: 1.5
  obstacles:
    - {min: [3.5, 0], max: [4, 1]}
    - {center: [6, 3], radius: 0.25}
    - {polygon: [[7, 5.5], [8, 5.5], [8, 6]]}
models:
  omni: {type: single_integrator, footprint: [[0.15, 0.2], [-0.15, 0.2], [0, -0.2]], max_speed: 2.0, Q: 1.0e-4, R: [0.002, 0.003], K: 1.25}
  cart: {type: unicycle, radius: 0.2, max_speed: 1.5, max_accel: 2.0, max_turn_rate: 2.0, reverse: true, Q: 1.0e-4, R: 0.0025}
  base: {type: diff_drive, radius: 0.15, offset: 0.2, max_speed: 1.0, max_turn_rate: 4.0, actuator_limits: {speed: 1.5, turn_rate: 8}, Q: 1.0e-4, R: 0.0025}
  sled:
    type: linear
    radius: 0.2
    A: [[1, 0], [0, 1]]
    B: [[0.25, 0.05], [0, 0.25]]
    C: [[1, 0], [1, 1]]
    Q: 1.0e-4
    R: [[0.004, 0.001], [0.001, 0.002]]
    position_indices: [0, 1]
    control_bounds: {min: [-2, -2], max: [2, 2]}
    state_bounds: {min: [0, 0], max: [9, 6]}
robots:
  - {name: r0, model: omni, start: {mean: [1, 1], covariance: 0.001}, goal: {center: [2.5, 1], radius: 0.4}}
  - {name: r1, model: cart, start: {mean: [1, 2.25], heading: 0.5, covariance: [0.001, 0.001, 0, 0]}, goal: {min: [2, 2], max: [3, 2.75]}}
  - {name: r2, model: base, start: {mean: [7.5, 1], heading: 3}, goal: {center: [6, 1], radius: 0.5}}
  - {name: r3, model: sled, start: {mean: [7.5, 4], covariance: [[0.002, 0.001], [0.001, 0.002]]}, goal: {center: [6, 4.5], radius: 0.4}}
  - {name: r4, model: omni, start: {mean: [4.5, 2.5]}, pinned: true}
