from ._compiled import LANES as LANES, compiled as compiled, lanes_in_registers as lanes_in_registers
