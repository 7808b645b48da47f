"""From a CSV file or a workbook to rows of cells, and how they look. What they mean is decided in `tables`."""
