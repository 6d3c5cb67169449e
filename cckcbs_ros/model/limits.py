"""The largest inputs that are accepted. Each is well above real use; beyond it we refuse at once."""

MAX_ROBOTS = 10_000
MAX_OBSTACLES = 100_000  # shapes, and also the vertices of one polygon
MAX_MAP_CELLS = 64_000_000
MAX_MAP_EDGES = 2_000_000  # straight runs of the border between free and blocked cells
MAX_STEPS = 50_000
MAX_STATE_SIZE = 32
MAX_NAME_LENGTH = 64
MAX_MAGNITUDE = 1e8  # of any number, which leaves room for UTM coordinates
MAX_SECONDS = 86_400.0
MIN_DT, MAX_DT = 0.001, 10.0
MIN_P_SAFE, MAX_P_SAFE = 0.5, 1 - 1e-6
MAX_SCENARIO_BYTES = 16 * 2**20
MAX_MAP_BYTES = 256 * 2**20
MAX_PLAN_BYTES = 1024 * 2**20
MAX_DOCUMENT_VALUES = 2_000_000  # of a YAML file, with its aliases expanded
MAX_DOCUMENT_DEPTH = 32
