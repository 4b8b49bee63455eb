from ._pastro import estimate_pastro as estimate_pastro
