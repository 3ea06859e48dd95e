"""The one reader behind every table: text or workbook, with its header, numbers and ids."""
