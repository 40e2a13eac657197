OPENMP: bool
INSTRUCTION_SETS: tuple[str, ...]
