"""Worksheets: balancing jobs from stored runs or typed readings. They never touch the rig."""

from service.balancing.worksheets.documents import Worksheet, WorksheetEntries, WorksheetSummary
from service.balancing.worksheets.keeping import Worksheets

__all__ = ["Worksheet", "WorksheetEntries", "WorksheetSummary", "Worksheets"]
