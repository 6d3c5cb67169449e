# An axis-aligned box, with one number per axis in each corner. Empty means not given.
float64[] min
float64[] max
