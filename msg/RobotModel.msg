# The fields of a model in a scenario file. Zero or empty means not given.
# Matrices are row-major. One number (times the identity) or the diagonal will do for a square one.
string name
string type  # single_integrator, unicycle, diff_drive or linear

float64 radius
geometry_msgs/Point[] footprint

float64[] q  # process noise, per step
float64[] r  # sensor noise
float64[] c  # default: the identity
float64[] k  # default: an LQR gain

# Limits of the nominal plan.
float64 max_speed
float64 max_accel
float64 max_turn_rate
bool reverse    # unicycle
float64 offset  # diff_drive

# For linear.
float64[] a
float64[] b
uint32[] position_indices
Bounds control_bounds
Bounds state_bounds

# What the actuators can give, plan and feedback together.
float64 actuator_speed
float64 actuator_accel
float64 actuator_turn_rate
float64 actuator_control
