# The truth in a simulation, at one step.
std_msgs/Header header
string[] names
float64[] positions  # of the bodies: 2 or 3 numbers for each robot
uint32 collisions    # times that any robot has come into contact with something
string[] collided    # the robots that ever have
