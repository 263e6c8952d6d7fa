"""The analyst's pages: the morning report and the backtest, each one offline HTML file."""

from seatalloc.report.backtest_page import write_backtest_page
from seatalloc.report.headlines import Headlines
from seatalloc.report.morning import read_headlines, write_report
from seatalloc.report.page import REPORT_NAME

__all__ = ["REPORT_NAME", "Headlines", "read_headlines", "write_backtest_page", "write_report"]
