from ._build import build_report as build_report
from ._run import Run as Run
from .pages import build_followup_pages as build_followup_pages
from .summary import announce_news as announce_news, closing_lines as closing_lines
