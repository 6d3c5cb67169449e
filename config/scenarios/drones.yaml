# Four drones, given as matrices, cross a wall by its window or over its top. Only position is measured.
version: 1
p_safe: 0.99
dt: 0.2
workspace:
  bounds: {min: [-5, -3, 0], max: [5, 3, 4]}
  obstacles:
    - {min: [-0.2, -3, 0], max: [0.2, -0.9, 2.6]}
    - {min: [-0.2, 0.9, 0], max: [0.2, 3, 2.6]}
    - {min: [-0.2, -0.9, 0], max: [0.2, 0.9, 0.7]}
    - {center: [2.2, 0, 2.8], radius: 0.6}
models:
  quad:
    type: linear
    radius: 0.2
    A: [[1, 0, 0, 0.2, 0, 0], [0, 1, 0, 0, 0.2, 0], [0, 0, 1, 0, 0, 0.2], [0, 0, 0, 1, 0, 0], [0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 0, 1]]
    B: [[0.02, 0, 0], [0, 0.02, 0], [0, 0, 0.02], [0.2, 0, 0], [0, 0.2, 0], [0, 0, 0.2]]
    C: [[1, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0]]
    Q: [0, 0, 0, 0.0004, 0.0004, 0.001]
    R: [0.0025, 0.0025, 0.006]
    control_bounds: {min: [-2, -2, -2], max: [2, 2, 2]}
    state_bounds: {min: [-5, -3, 0, -1.5, -1.5, -1], max: [5, 3, 4, 1.5, 1.5, 1]}
robots:
  - {name: q0, start: {mean: [-4, -2, 1], covariance: 0.002}, goal: {center: [4, 2, 1.5], radius: 0.6}}
  - {name: q1, start: {mean: [-4, 2, 1], covariance: 0.002}, goal: {center: [4, -2, 1.5], radius: 0.6}}
  - {name: q2, start: {mean: [4, -2, 3], covariance: 0.002}, goal: {center: [-4, 2, 2.5], radius: 0.6}}
  - {name: q3, start: {mean: [4, 2, 3], covariance: 0.002}, goal: {center: [-4, -2, 2.5], radius: 0.6}}
