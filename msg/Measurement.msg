# y = C x + v, for a linear model whose sensors see more than its position.
std_msgs/Header header
float64[] values
