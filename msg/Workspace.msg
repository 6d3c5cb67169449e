# With a map or bounds, this replaces the node's workspace. Obstacles alone are added to the node's.
nav_msgs/OccupancyGrid map  # unknown cells, and those above the node's `free_threshold`, are obstacles
Bounds bounds               # 2 numbers per corner for 2D, 3 for 3D
Obstacle[] obstacles
