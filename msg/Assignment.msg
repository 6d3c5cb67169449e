# From the coordinator to one executor: get ready for this part of a plan. It moves nothing by itself.
std_msgs/Header header
string run_id
float64 dt
RobotPlan plan
