# Track with u = controls[k] - gain (estimate - states[k]), and hold the last state for ever.
string name
RobotModel model
bool pinned

uint32 dimension  # of the workspace
uint32 state_size
uint32 control_size
float64[] states       # (steps + 1) x state_size, row-major
float64[] controls     # steps x control_size
float64[] covariances  # up to (steps + 1) x state_size x state_size; the last one goes on applying
float64[] gain         # control_size x state_size
float64[] headings     # steps + 1, for robots with wheels; else empty

nav_msgs/Path path  # stamped from the plan's header; thinned where the motion is uniform
Certificate certificate
