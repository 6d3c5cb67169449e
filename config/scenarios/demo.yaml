# Eight noisy robots of two kinds cross a hall to the far side.
version: 1
p_safe: 0.999
dt: 0.2
workspace:
  bounds: {min: [-7, -4.5], max: [7, 4.5]}
  obstacles:
    - {min: [-3.2, 0.9], max: [-1.8, 2.3]}
    - {min: [1.8, -2.3], max: [3.2, -0.9]}
    - {center: [0, 0], radius: 0.6}
    - {center: [-2.5, -1.7], radius: 0.5}
    - {polygon: [[1.6, 1.0], [3.4, 1.0], [3.4, 2.6], [2.8, 2.6], [2.8, 1.6], [1.6, 1.6]]}
models:
  omni: {type: single_integrator, radius: 0.25, max_speed: 1.0, Q: 0.0015, R: 0.01}
  cart: {type: unicycle, radius: 0.3, max_speed: 1.2, max_accel: 0.8, max_turn_rate: 1.2, Q: [0.0004, 0.0004, 0.002, 0.002], R: 0.01}
robots:
  - {name: amber, model: omni, start: {mean: [-6, 3.2], covariance: 0.005}, goal: {center: [6, -1.1], radius: 0.6}}
  - {name: birch, model: cart, start: {mean: [-6, 1.1], covariance: 0.005}, goal: {center: [6, -3.2], radius: 0.6}}
  - {name: cedar, model: omni, start: {mean: [-6, -1.1], covariance: 0.005}, goal: {center: [6, 3.2], radius: 0.6}}
  - {name: dune, model: cart, start: {mean: [-6, -3.2], covariance: 0.005}, goal: {center: [6, 1.1], radius: 0.6}}
  - {name: elm, model: cart, start: {mean: [4.7, 3.4], covariance: 0.005, heading: 3.14}, goal: {center: [-4.6, -2.2], radius: 0.6}}
  - {name: fern, model: omni, start: {mean: [4.7, 0], covariance: 0.005}, goal: {center: [-4.6, 2.2], radius: 0.6}}
  - {name: gale, model: cart, start: {mean: [0, -3.5], covariance: 0.005, heading: 1.57}, goal: {min: [-1.7, 2.9], max: [-0.5, 4.1]}}
  - {name: holly, model: omni, start: {mean: [0.8, 3.5], covariance: 0.005}, goal: {min: [0.7, -4.1], max: [1.9, -2.9]}}
