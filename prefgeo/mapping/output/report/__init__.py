"""One web page that says all about a map: its data, its values, its parameters, its checks and its methods."""

from prefgeo.mapping.output.report.page import Contents, check_report_path, write_report

__all__ = ["Contents", "check_report_path", "write_report"]
