# Zero or empty: the node's parameter of the same name.
float64 time_limit  # seconds for everything, `improve` included, from when the request's turn comes
float64 improve     # seconds to spend shortening the first certified plan
uint64 seed

string planner         # auto, cckcbs or centralized
string low_level       # lattice, sst or rrt
string checker         # exact, contour, polytope or grid
string allocation      # equal or adaptive
string obstacle_check  # summed, contour or polytope
uint32 grid_cells
uint32 merge_bound
