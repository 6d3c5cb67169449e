# The coordinator's heartbeat, which is also what starts and stops the executors.
uint8 IDLE=0
uint8 RUNNING=1
uint8 ARRIVED=2  # all hold their goals, and are still watched
uint8 STOPPED=3  # on request
uint8 VOID=4     # stopped because the certificate no longer holds

std_msgs/Header header
uint8 state
string run_id
string plan_id
builtin_interfaces/Time start_time  # of step 0
uint32 robots
uint32 arrived
string culprit  # the robot that voided the certificate
string reason
