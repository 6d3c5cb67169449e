std_msgs/Header header
string plan_id  # a digest of the content; the coordinator refuses a plan that does not match it
float64 dt
float64 p_safe
RobotPlan[] robots  # in the request's order

float64 planning_time
string[] warnings
