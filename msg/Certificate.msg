# Bounds for one robot: never below its true risks, and never above its true goal probability.
float64 peak_risk         # of a collision at any one instant from step 1 on; at most 1 - p_safe
float64 peak_time         # seconds from the start to the step in which that peak lies
string peak_source        # "obstacle", "robot <name>" or "nothing"
float64 goal_probability  # at every step from its arrival on; at least p_safe
float64 mission_risk      # of a collision at any step until the last robot arrives
