"""The only place where layers become arrays, and arrays become layers."""

from .points import Points, read_points
from .reader import read_table
from .regions import Regions, read_regions
from .table import Table
from .writer import write_report, write_table

__all__ = ["Points", "Regions", "Table", "read_points", "read_regions", "read_table", "write_report", "write_table"]
