# A belief about a model's whole state. Empty means not given.
float64[] mean
float64[] covariance  # row-major; one number (times the identity) or the diagonal will also do
