from ._candidates import find_candidates as find_candidates
