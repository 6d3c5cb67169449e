"""The nodes, and the conversions between their messages and the model. Only this package imports ROS."""
