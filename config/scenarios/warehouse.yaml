# Thirty robots leave their docks for the shelves of a warehouse, on a map_server map.
version: 1
p_safe: 0.999
dt: 0.2
workspace:
  map: ../maps/warehouse.yaml
models:
  amr: {type: unicycle, radius: 0.3, max_speed: 1.2, max_accel: 0.8, max_turn_rate: 1.5, Q: [1.0e-5, 1.0e-5, 1.0e-4, 1.0e-4], R: 0.0025}
robots:
  - {name: amr0, start: {mean: [-10.8, -6.5], covariance: 0.001, heading: 0}, goal: {center: [-2, -5.75], radius: 0.3}}
  - {name: amr1, start: {mean: [-10.8, -5.2], covariance: 0.001, heading: 0}, goal: {center: [-2, 5.8], radius: 0.3}}
  - {name: amr2, start: {mean: [-10.8, -3.9], covariance: 0.001, heading: 0}, goal: {center: [6.2, 5.8], radius: 0.3}}
  - {name: amr3, start: {mean: [-10.8, -2.6], covariance: 0.001, heading: 0}, goal: {center: [2.2, -3.9], radius: 0.3}}
  - {name: amr4, start: {mean: [-10.8, -1.3], covariance: 0.001, heading: 0}, goal: {center: [2.2, -5.75], radius: 0.3}}
  - {name: amr5, start: {mean: [-10.8, 0.0], covariance: 0.001, heading: 0}, goal: {center: [-6, 2.5], radius: 0.3}}
  - {name: amr6, start: {mean: [-10.8, 1.3], covariance: 0.001, heading: 0}, goal: {center: [6.2, 2.5], radius: 0.3}}
  - {name: amr7, start: {mean: [-10.8, 2.6], covariance: 0.001, heading: 0}, goal: {center: [4.2, -5.75], radius: 0.3}}
  - {name: amr8, start: {mean: [-10.8, 3.9], covariance: 0.001, heading: 0}, goal: {center: [-6, 5.8], radius: 0.3}}
  - {name: amr9, start: {mean: [-10.8, 5.2], covariance: 0.001, heading: 0}, goal: {center: [4.2, -0.6], radius: 0.3}}
  - {name: amr10, start: {mean: [-10.8, 6.5], covariance: 0.001, heading: 0}, goal: {center: [-6, -3.9], radius: 0.3}}
  - {name: amr11, start: {mean: [10.8, -6.5], covariance: 0.001, heading: 3.14}, goal: {center: [-4, -5.75], radius: 0.3}}
  - {name: amr12, start: {mean: [10.8, -5.2], covariance: 0.001, heading: 3.14}, goal: {center: [6.2, -0.6], radius: 0.3}}
  - {name: amr13, start: {mean: [10.8, -3.9], covariance: 0.001, heading: 3.14}, goal: {center: [-4, 2.5], radius: 0.3}}
  - {name: amr14, start: {mean: [10.8, -2.6], covariance: 0.001, heading: 3.14}, goal: {center: [-2, -0.6], radius: 0.3}}
  - {name: amr15, start: {mean: [10.8, -1.3], covariance: 0.001, heading: 3.14}, goal: {center: [2.2, 2.5], radius: 0.3}}
  - {name: amr16, start: {mean: [10.8, 0.0], covariance: 0.001, heading: 3.14}, goal: {center: [2.2, -0.6], radius: 0.3}}
  - {name: amr17, start: {mean: [10.8, 1.3], covariance: 0.001, heading: 3.14}, goal: {center: [-6, -0.6], radius: 0.3}}
  - {name: amr18, start: {mean: [10.8, 2.6], covariance: 0.001, heading: 3.14}, goal: {center: [-4, -3.9], radius: 0.3}}
  - {name: amr19, start: {mean: [10.8, 3.9], covariance: 0.001, heading: 3.14}, goal: {center: [-2, -3.9], radius: 0.3}}
  - {name: amr20, start: {mean: [10.8, 5.2], covariance: 0.001, heading: 3.14}, goal: {center: [6.2, -5.75], radius: 0.3}}
  - {name: amr21, start: {mean: [10.8, 6.5], covariance: 0.001, heading: 3.14}, goal: {center: [4.2, 2.5], radius: 0.3}}
  - {name: amr22, start: {mean: [-6, 7.0], covariance: 0.001, heading: -1.57}, goal: {center: [-2, 2.5], radius: 0.3}}
  - {name: amr23, start: {mean: [-2, 7.0], covariance: 0.001, heading: -1.57}, goal: {center: [4.2, -3.9], radius: 0.3}}
  - {name: amr24, start: {mean: [2, 7.0], covariance: 0.001, heading: -1.57}, goal: {center: [-4, -0.6], radius: 0.3}}
  - {name: amr25, start: {mean: [6, 7.0], covariance: 0.001, heading: -1.57}, goal: {center: [4.2, 5.8], radius: 0.3}}
  - {name: amr26, start: {mean: [-6, -7.0], covariance: 0.001, heading: 1.57}, goal: {center: [6.2, -3.9], radius: 0.3}}
  - {name: amr27, start: {mean: [-2, -7.0], covariance: 0.001, heading: 1.57}, goal: {center: [2.2, 5.8], radius: 0.3}}
  - {name: amr28, start: {mean: [2, -7.0], covariance: 0.001, heading: 1.57}, goal: {center: [-4, 5.8], radius: 0.3}}
  - {name: amr29, start: {mean: [6, -7.0], covariance: 0.001, heading: 1.57}, goal: {center: [-6, -5.75], radius: 0.3}}
