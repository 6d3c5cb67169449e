string name   # also a level of this robot's topics: letters, digits and single underscores
string model  # empty: the only model, or the one named "default"

# The pose, at rest. An all-zero covariance and an unset quaternion are fine.
geometry_msgs/PoseWithCovariance start
# The whole state, for a robot in motion. If given, it replaces `start` but for the heading.
GaussianBelief start_state

GoalRegion goal
bool pinned  # avoided but never moved; its goal is ignored
