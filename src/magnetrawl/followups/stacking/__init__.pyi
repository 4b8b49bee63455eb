from ._series import LightCurve as LightCurve, StackSeries as StackSeries
from ._stack import STACK_SERIES as STACK_SERIES, StackedWindow as StackedWindow, stack as stack
