# Fill in one of the three shapes.
Bounds box

float64[] center  # of a disc (2 numbers) or a sphere (3)
float64 radius

float64[] polygon  # x0, y0, x1, y1, ...; 2D only, and need not be convex
