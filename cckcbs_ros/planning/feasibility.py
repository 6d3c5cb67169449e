def check_problem(*a): pass
def check_routes(*a): pass
