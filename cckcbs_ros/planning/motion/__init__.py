"""How each kind of robot moves. The searches see only `dispatch` and the vocabulary in `moves`."""
