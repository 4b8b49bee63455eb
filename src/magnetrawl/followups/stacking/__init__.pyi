from ._series import LightCurve as LightCurve, StackSeries as StackSeries
from ._stack import STACK_SERIES as STACK_SERIES, Member as Member, stack as stack
