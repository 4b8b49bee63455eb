from ._all_sky import (
    all_sky_xy as all_sky_xy,
    label_all_sky as label_all_sky,
    mark_known_on_all_sky as mark_known_on_all_sky,
    mark_sun_on_all_sky as mark_sun_on_all_sky,
    shade_all_sky as shade_all_sky,
    shade_fluences as shade_fluences,
)
from ._burst_curves import (
    draw_events as draw_events,
    draw_light_curve as draw_light_curve,
    draw_slices as draw_slices,
    mark_binned as mark_binned,
    slices_size as slices_size,
)
from ._burst_panels import (
    binned_flux as binned_flux,
    count_rates as count_rates,
    draw_count_rates as draw_count_rates,
    draw_flux as draw_flux,
    draw_sky as draw_sky,
    draw_spectrum as draw_spectrum,
    time_label as time_label,
)
from ._burst_spectra import draw_detector_spectra as draw_detector_spectra, draw_nufnu as draw_nufnu
from ._dates import date_axis as date_axis, day_axis as day_axis
from ._lettering import finish as finish, symbol as symbol
from ._sky_axes import EARTH_AND_SUN_COLUMNS as EARTH_AND_SUN_COLUMNS, Patch as Patch, radius90_deg as radius90_deg
from ._source_numbers import (
    activity as activity,
    day_edges as day_edges,
    source_numbers as source_numbers,
    with_waits_and_energies as with_waits_and_energies,
)
from ._source_panels import (
    SOURCE_PANELS as SOURCE_PANELS,
    bin_text as bin_text,
    draw_source as draw_source,
)
from ._style import (
    BLACK as BLACK,
    BLUE as BLUE,
    COLOURS as COLOURS,
    DENSITY as DENSITY,
    GREEN as GREEN,
    GREY as GREY,
    MARKERS as MARKERS,
    ORANGE as ORANGE,
    SKY as SKY,
    UNKNOWN as UNKNOWN,
    VERMILION as VERMILION,
    WIDTH_INCHES as WIDTH_INCHES,
    by_source as by_source,
    count_axis as count_axis,
    flagged as flagged,
    legend_above as legend_above,
    legend_below as legend_below,
    legend_under as legend_under,
    log_bins as log_bins,
    log_scale as log_scale,
    number as number,
    panels as panels,
    with_source_styles as with_source_styles,
)
from ._widths import (
    PRINTED_RC as PRINTED_RC,
    TRUETYPE as TRUETYPE,
    Size as Size,
    figure_style as figure_style,
    is_narrow as is_narrow,
    is_printed as is_printed,
)
