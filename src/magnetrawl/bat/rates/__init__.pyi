from ._pbat import with_bat_rates as with_bat_rates
from ._rate_search import search_rates as search_rates
from ._rate_window import look_at_rates as look_at_rates
