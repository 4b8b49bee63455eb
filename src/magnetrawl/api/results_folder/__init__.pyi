from ._results import Results as Results, open_results as open_results
from ._source import Source as Source
