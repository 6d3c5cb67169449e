# The defaults of the parameters that are most often changed. `ros2 param describe` explains each.
/**/planner:
  ros__parameters:
    frame_id: map
    free_threshold: 0
    queue_length: 8
    planner: auto
    checker: exact
    time_limit: 0.0
    improve: 0.0

/**/coordinator:
  ros__parameters:
    start_delay: 1.0
    ready_timeout: 5.0

# Executors are named after their robots, so these are for any node that has them.
/**:
  ros__parameters:
    measurement: odom
    base_frame_id: base_link
    missed_steps: 5
    deviation_sigmas: 6.5
    silence_timeout: 1.0
