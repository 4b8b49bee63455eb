from ._localize import Localizer as Localizer
