from ._candidates import Candidate as Candidate, candidates_of as candidates_of
from ._downloads import (
    catalog_files as catalog_files,
    catalog_links as catalog_links,
    copy_if_changed as copy_if_changed,
    csv_text as csv_text,
)
from ._followups import build_followup_pages as build_followup_pages
from ._gallery import (
    CaptionedFigure as CaptionedFigure,
    burst_drawings as burst_drawings,
    captioned_figures as captioned_figures,
    sky_exposure as sky_exposure,
    source_timeline as source_timeline,
    subcluster_drawings as subcluster_drawings,
)
from ._html import records as records, static_files as static_files, templates as templates, write_pages as write_pages
from ._known_sources import KnownSource as KnownSource, known_sources as known_sources
from ._sky_regions import write_moc as write_moc
from ._terms import classes as classes, completeness_text as completeness_text, terms as terms
