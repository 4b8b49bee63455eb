from ._pastro import assess as assess
