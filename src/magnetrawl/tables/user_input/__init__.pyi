from ._cells import (
    has_second_60 as has_second_60,
    name_key as name_key,
    parse_dec_deg as parse_dec_deg,
    parse_flag as parse_flag,
    parse_integer as parse_integer,
    parse_met as parse_met,
    parse_number as parse_number,
    parse_ra_deg as parse_ra_deg,
    parse_utc as parse_utc,
    plain_text as plain_text,
)
from ._columns import SCALE_COLUMNS as SCALE_COLUMNS, Csv as Csv
from ._csv import read_csv as read_csv, read_csv_parts as read_csv_parts
from ._formats import format_of as format_of, states_units as states_units
from ._limits import MAX_TRIGGER_BYTES as MAX_TRIGGER_BYTES, check_parquet_size as check_parquet_size
from ._position import find_position as find_position
from ._scales import astropy_text as astropy_text, written_step as written_step
from ._typed import cells_in_memory as cells_in_memory
