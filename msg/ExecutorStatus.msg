uint8 IDLE=0     # has never run
uint8 WAITING=1  # for the start time
uint8 RUNNING=2
uint8 ARRIVED=3  # holds its goal
uint8 STOPPED=4  # was told to stop, or lost the coordinator
uint8 FAULT=5    # stopped itself, which voids the certificate for everyone

std_msgs/Header header
string name
uint8 state
string run_id
string reason  # for STOPPED or FAULT
uint32 step

# The answer to the latest Assignment.
string offered_run_id
bool ready
string refusal

# The rest is empty unless the filter is running.
GaussianBelief belief  # the filter's estimate of the model's state
geometry_msgs/PoseWithCovariance pose  # the same, for the middle of the body
# For RobotTask.start_state. A robot that holds its goal goes on jittering about it, so this covariance is
# wide enough to hold still when the next plan starts.
GaussianBelief next_start
geometry_msgs/Quaternion next_orientation  # for RobotTask.start
float64 radius
