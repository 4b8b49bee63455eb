from ._compiled import (
    LANES as LANES,
    compiled as compiled,
    compiled_strictly as compiled_strictly,
    lanes_in_registers as lanes_in_registers,
)
from ._functions import exp32 as exp32, log32 as log32
from ._jitted import jitted as jitted
from ._tested import is_tested_with as is_tested_with
