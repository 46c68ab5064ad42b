"""A fleet's answer in the terminal, on a page and in a workbook."""
