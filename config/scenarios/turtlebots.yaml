# Six differential-drive bases of about a TurtleBot3 Burger's size swap sides of a room.
# The plan uses less than the wheels can give, which leaves room for feedback.
version: 1
p_safe: 0.999
dt: 0.1
workspace:
  bounds: {min: [-2.2, -1.6], max: [2.2, 1.6]}
  obstacles:
    - {center: [-0.5, 0.5], radius: 0.15}
    - {center: [0.5, -0.5], radius: 0.15}
    - {min: [-0.15, 1.1], max: [0.15, 1.6]}
models:
  burger:
    type: diff_drive
    radius: 0.105
    offset: 0.08
    max_speed: 0.15
    max_turn_rate: 1.9
    actuator_limits: {speed: 0.22, turn_rate: 2.84}
    K: 1.0
    Q: 4.0e-6
    R: 4.0e-4
robots:
  - {name: tb0, start: {mean: [-1.7, 1.0], covariance: 1.0e-4}, goal: {center: [1.7, -1.0], radius: 0.2}}
  - {name: tb1, start: {mean: [-1.7, 0.0], covariance: 1.0e-4}, goal: {center: [1.7, 0.0], radius: 0.2}}
  - {name: tb2, start: {mean: [-1.7, -1.0], covariance: 1.0e-4}, goal: {center: [1.7, 1.0], radius: 0.2}}
  - {name: tb3, start: {mean: [1.7, 1.0], covariance: 1.0e-4, heading: 3.14}, goal: {center: [-1.7, -1.0], radius: 0.2}}
  - {name: tb4, start: {mean: [1.7, 0.0], covariance: 1.0e-4, heading: 3.14}, goal: {center: [-1.7, 0.0], radius: 0.2}}
  - {name: tb5, start: {mean: [1.7, -1.0], covariance: 1.0e-4, heading: 3.14}, goal: {center: [-1.7, 1.0], radius: 0.2}}
