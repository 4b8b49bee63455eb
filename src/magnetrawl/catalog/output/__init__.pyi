from ._assemble import assemble as assemble, with_saturation as with_saturation
from ._export import write_csv as write_csv, write_fits as write_fits, write_mrt as write_mrt
from ._latex import check_latex_columns as check_latex_columns, latex_table as latex_table
from ._samples import file_samples as file_samples
from ._timing import with_times as with_times
from ._votable import write_votable as write_votable
