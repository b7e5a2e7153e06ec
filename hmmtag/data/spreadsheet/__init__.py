"""Any table: a file or a DataFrame, to cells, to dates, numbers and levels."""
