from ._pbat import with_bat_rates as with_bat_rates
from ._rate_search import search_rates as search_rates
from ._rate_window import search_rates_in_windows as search_rates_in_windows
