# A disc or sphere; or, if radius is 0, an axis-aligned box with sides of `size`. In 2D, z is ignored.
geometry_msgs/Point center
float64 radius
geometry_msgs/Vector3 size
