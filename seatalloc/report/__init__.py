"""The analyst's pages: the morning report and the backtest, each one offline HTML file."""

from seatalloc.report.backtest_page import write_backtest_page
from seatalloc.report.headlines import Headlines
from seatalloc.report.morning import write_report
from seatalloc.report.page import REPORT_NAME

__all__ = ["REPORT_NAME", "Headlines", "write_backtest_page", "write_report"]
